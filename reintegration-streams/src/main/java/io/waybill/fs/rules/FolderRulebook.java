package io.waybill.fs.rules;

import static io.waybill.avro.token.Right.ADMIN;
import static io.waybill.avro.token.Right.WRITE;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.fs.rules.state.ExistingFileset.read;
import static io.waybill.fs.rules.state.ExistingFileset.with;
import static io.waybill.fs.rules.state.FolderTables.CONFLICTS;
import static io.waybill.fs.rules.state.FolderTables.CONFLICTS_BY_WINNER;
import static io.waybill.fs.rules.state.FolderTables.ENTRIES;
import static io.waybill.fs.rules.state.FolderTables.FILESETS;
import static io.waybill.fs.rules.state.FolderTables.GRAVES;
import static io.waybill.fs.rules.state.FolderTables.LOG;
import static io.waybill.fs.rules.state.FolderTables.MERGERS;
import static io.waybill.fs.rules.state.FolderTables.REPLICAS;
import static io.waybill.fs.rules.state.FolderTables.SLOTS;
import static io.waybill.fs.rules.state.FolderTables.fileset;
import static io.waybill.fs.rules.state.FolderTables.progress;

import io.waybill.avro.fs.ConfigureFileset;
import io.waybill.avro.fs.ConflictClosed;
import io.waybill.avro.fs.ConflictFound;
import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.ExpirePermit;
import io.waybill.avro.fs.ExtendPermit;
import io.waybill.avro.fs.FilesetConfigured;
import io.waybill.avro.fs.FilesetCreated;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.FilesetList;
import io.waybill.avro.fs.FilesetRemoved;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.GravesSwept;
import io.waybill.avro.fs.History;
import io.waybill.avro.fs.HistoryForgotten;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.ListFilesets;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.LogSwept;
import io.waybill.avro.fs.Merged;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.NoteProgress;
import io.waybill.avro.fs.NoteTroubles;
import io.waybill.avro.fs.PermitExtended;
import io.waybill.avro.fs.PermitGranted;
import io.waybill.avro.fs.PermitReleased;
import io.waybill.avro.fs.PermitRequested;
import io.waybill.avro.fs.ProgressNoted;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadHistory;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.fs.ReadStanding;
import io.waybill.avro.fs.RecordTaken;
import io.waybill.avro.fs.Reintegrate;
import io.waybill.avro.fs.ReleasePermit;
import io.waybill.avro.fs.RemoveFileset;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.avro.fs.ShowFileset;
import io.waybill.avro.fs.StampingStarted;
import io.waybill.avro.fs.Standing;
import io.waybill.avro.fs.SweepGraves;
import io.waybill.avro.fs.SweepLog;
import io.waybill.avro.fs.TroublesNoted;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Rulebook;
import io.waybill.fs.rules.dav.DavRulebook;
import io.waybill.fs.rules.state.ChangeStamps;
import io.waybill.fs.rules.state.FolderTables;

/** Maps each command, event and query of the folder service to the function that handles it. */
public final class FolderRulebook {
    public static final Rulebook RULES = DavRulebook.addTo(IncrementalDeletion.declareIn(Rulebook.of("fs")))
            .command(CreateFileset.class, ADMIN, FilesetRules::create)
            .command(
                    ConfigureFileset.class,
                    ADMIN,
                    (command, view) -> with(view, fileset -> FilesetRules.configure(command, fileset)))
            .command(
                    ResolveConflict.class,
                    WRITE,
                    (command, view) -> with(view, fileset -> ConflictRules.resolve(command, view)))
            .command(
                    ForgetHistory.class,
                    ADMIN,
                    (command, view) -> with(view, fileset -> FilesetRules.forget(command, fileset, view)))
            .command(
                    RemoveFileset.class,
                    ADMIN,
                    (command, view) -> with(view, fileset -> FilesetRules.remove(command, fileset)))
            .report(
                    RequestPermit.class,
                    (command, view) -> with(view, fileset -> PermitRules.request(command, fileset, view)))
            .report(
                    ReleasePermit.class,
                    (command, view) -> with(view, fileset -> PermitRules.release(command.getEpoch(), false, fileset)))
            .report(ExtendPermit.class, (command, view) -> with(view, fileset -> PermitRules.extend(command, fileset)))
            .report(
                    ExpirePermit.class,
                    (command, view) -> with(view, fileset -> PermitRules.release(command.getEpoch(), true, fileset)))
            .report(
                    Reintegrate.class,
                    (command, view) -> with(view, fileset -> ReintegrationRules.reintegrate(command, fileset, view)))
            .report(
                    NoteProgress.class,
                    (command, view) -> with(view, fileset -> FilesetRules.noteProgress(command, fileset, view)))
            .report(
                    NoteTroubles.class,
                    (command, view) -> with(view, fileset -> FilesetRules.noteTroubles(command, view)))
            .report(SweepLog.class, (command, view) -> with(view, fileset -> FilesetRules.sweep(fileset, view)))
            .report(
                    SweepGraves.class,
                    (command, view) ->
                            with(view, fileset -> accept(GraveRules.sweep(command.getFrom(), fileset, view))))
            .brief(Reintegrate.class)
            .onFullDisk(RemoveFileset.class, ForgetHistory.class, SweepLog.class, SweepGraves.class)
            .onFullDisk(RequestPermit.class, ReleasePermit.class, ExtendPermit.class, ExpirePermit.class)
            .onFullDisk(NoteProgress.class, NoteTroubles.class)
            .onFullDiskIf(
                    Reintegrate.class, command -> command.getModification().getAfter() == null)
            .value(LogPosition.class)
            .event(FilesetCreated.class, FolderChanges::filesetCreated)
            .event(FilesetConfigured.class, FolderChanges::filesetConfigured)
            .event(FilesetRemoved.class, FolderChanges::filesetRemoved)
            .event(Modified.class, FolderChanges::modified)
            .event(Merged.class, FolderChanges::merged)
            .event(RecordTaken.class, FolderChanges::recordTaken)
            .event(ProgressNoted.class, FolderChanges::progressNoted)
            .event(TroublesNoted.class, FolderChanges::troublesNoted)
            .event(ConflictFound.class, FolderChanges::conflictFound)
            .event(ConflictClosed.class, FolderChanges::conflictClosed)
            .event(PermitExtended.class, FolderChanges::permitExtended)
            .event(PermitRequested.class, FolderChanges::permitRequested)
            .event(PermitGranted.class, FolderChanges::permitGranted)
            .event(PermitReleased.class, (event, state) -> FolderChanges.permitReleased(state))
            .event(HistoryForgotten.class, FolderChanges::historyForgotten)
            .event(LogSwept.class, FolderChanges::logSwept)
            .forgetting(LogSwept.class, (event, name) -> FolderTables.logUpTo(name, event.getUpTo()))
            .event(GravesSwept.class, FolderChanges::gravesSwept)
            .event(StampingStarted.class, (event, state) -> ChangeStamps.started(state))
            .table(FILESETS)
            .table(ENTRIES)
            .table(SLOTS)
            .table(GRAVES)
            .table(MERGERS)
            .table(LOG)
            .table(REPLICAS)
            .table(CONFLICTS)
            .table(CONFLICTS_BY_WINNER)
            .table(FolderTables.REMOVALS)
            .table(FolderTables.STAMPING)
            .table(FolderTables.FOLDER_STAMPS)
            .table(FolderTables.FILE_STAMPS)
            .table(FolderTables.GRAVE_POSITIONS)
            .query(
                    ShowFileset.class,
                    FilesetInfo.class,
                    (query, view) -> read(view, fileset -> FolderQueries.describe(fileset, view)))
            .query(ListFilesets.class, FilesetList.class, FolderQueries::list)
            .query(
                    ReadStanding.class,
                    Standing.class,
                    (query, view) -> read(view, fileset -> new Standing(fileset, progress(view, query.getReplica()))))
            .query(
                    ReadLog.class,
                    LogPage.class,
                    (query, view) -> read(view, fileset -> FolderQueries.log(query, fileset, view)))
            .query(
                    ReadDir.class,
                    DirPage.class,
                    (query, view) -> read(view, fileset -> FolderQueries.dir(query, fileset, view)))
            .query(
                    ReadHistory.class,
                    History.class,
                    (query, view) -> read(view, fileset -> FolderQueries.history(query, fileset, view)))
            .query(
                    ListConflicts.class,
                    ConflictList.class,
                    (query, view) -> read(view, fileset -> FolderQueries.conflicts(query, view)))
            .describedBy(new ShowFileset());

    private FolderRulebook() {}
}
