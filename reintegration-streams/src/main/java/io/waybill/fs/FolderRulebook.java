package io.waybill.fs;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.fs.FolderTables.CONFLICTS;
import static io.waybill.fs.FolderTables.CONFLICTS_BY_WINNER;
import static io.waybill.fs.FolderTables.ENTRIES;
import static io.waybill.fs.FolderTables.FILESETS;
import static io.waybill.fs.FolderTables.GRAVES;
import static io.waybill.fs.FolderTables.LOG;
import static io.waybill.fs.FolderTables.MERGERS;
import static io.waybill.fs.FolderTables.REPLICAS;
import static io.waybill.fs.FolderTables.SLOTS;
import static io.waybill.fs.FolderTables.fileset;
import static io.waybill.fs.FolderTables.progress;

import io.waybill.avro.fs.ConfigureFileset;
import io.waybill.avro.fs.ConflictClosed;
import io.waybill.avro.fs.ConflictFound;
import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.ExpirePermit;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.FilesetConfigured;
import io.waybill.avro.fs.FilesetCreated;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.FilesetList;
import io.waybill.avro.fs.ForgetHistory;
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
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.avro.fs.ShowFileset;
import io.waybill.avro.fs.Standing;
import io.waybill.avro.fs.SweepLog;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.View;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;

/** Which function takes which record. */
public final class FolderRulebook {
    public static final Rulebook RULES = Rulebook.of("fs", 1)
            .command(CreateFileset.class, FilesetRules::create)
            .command(
                    ConfigureFileset.class,
                    (command, view) -> with(view, fileset -> FilesetRules.configure(command, fileset)))
            .command(
                    ResolveConflict.class,
                    (command, view) -> with(view, fileset -> ConflictRules.resolve(command, view)))
            .command(
                    ForgetHistory.class,
                    (command, view) -> with(view, fileset -> FilesetRules.forget(command, fileset, view)))
            .report(
                    RequestPermit.class,
                    (command, view) -> with(view, fileset -> PermitRules.request(command, fileset)))
            .report(
                    ReleasePermit.class,
                    (command, view) -> with(view, fileset -> PermitRules.release(command.getEpoch(), false, fileset)))
            .report(
                    ExpirePermit.class,
                    (command, view) -> with(view, fileset -> PermitRules.release(command.getEpoch(), true, fileset)))
            .report(
                    Reintegrate.class,
                    (command, view) -> with(view, fileset -> ReintegrationRules.reintegrate(command, fileset, view)))
            .report(
                    NoteProgress.class,
                    (command, view) -> with(view, fileset -> FilesetRules.noteProgress(command, fileset, view)))
            .report(SweepLog.class, (command, view) -> with(view, FilesetRules::sweep))
            .value(LogPosition.class)
            .event(FilesetCreated.class, FolderChanges::filesetCreated)
            .event(FilesetConfigured.class, FolderChanges::filesetConfigured)
            .event(Modified.class, FolderChanges::modified)
            .event(Merged.class, FolderChanges::merged)
            .event(RecordTaken.class, FolderChanges::recordTaken)
            .event(ProgressNoted.class, FolderChanges::progressNoted)
            .event(ConflictFound.class, FolderChanges::conflictFound)
            .event(ConflictClosed.class, FolderChanges::conflictClosed)
            .event(PermitRequested.class, FolderChanges::permitRequested)
            .event(PermitGranted.class, FolderChanges::permitGranted)
            .event(PermitReleased.class, (event, state) -> FolderChanges.permitReleased(state))
            .event(HistoryForgotten.class, FolderChanges::historyForgotten)
            .event(LogSwept.class, FolderChanges::logSwept)
            .table(FILESETS)
            .table(ENTRIES)
            .table(SLOTS)
            .table(GRAVES)
            .table(MERGERS)
            .table(LOG)
            .table(REPLICAS)
            .table(CONFLICTS)
            .table(CONFLICTS_BY_WINNER)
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

    private static Decision with(View view, Function<Fileset, Decision> rule) {
        Fileset fileset = fileset(view);
        return fileset != null
                ? rule.apply(fileset)
                : refuse(FolderProblems.NO_SUCH_FILESET, "there is no fileset %s; create it first", view.key());
    }

    private static SpecificRecord read(View view, Function<Fileset, SpecificRecord> query) {
        return with(view, fileset -> accept().answering(query.apply(fileset))).answer();
    }
}
