package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.state.ExistingFileset.read;
import static io.waybill.fs.rules.state.ExistingFileset.with;

import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.ChecksumsNoted;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.CopyMembers;
import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.ExpireLocks;
import io.waybill.avro.fs.ExpireSave;
import io.waybill.avro.fs.ExpireUpload;
import io.waybill.avro.fs.FileOvertaken;
import io.waybill.avro.fs.FileSpared;
import io.waybill.avro.fs.FolderTimeSet;
import io.waybill.avro.fs.LockGranted;
import io.waybill.avro.fs.LockHeld;
import io.waybill.avro.fs.LockRefreshed;
import io.waybill.avro.fs.LockReleased;
import io.waybill.avro.fs.LockSuspended;
import io.waybill.avro.fs.LocksReviewed;
import io.waybill.avro.fs.MakeFolder;
import io.waybill.avro.fs.Members;
import io.waybill.avro.fs.NoteChecksums;
import io.waybill.avro.fs.NoteUpload;
import io.waybill.avro.fs.PastPage;
import io.waybill.avro.fs.PatchProperties;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.PermissionsBorrowed;
import io.waybill.avro.fs.PropertiesPatched;
import io.waybill.avro.fs.ReadChecksums;
import io.waybill.avro.fs.ReadMembers;
import io.waybill.avro.fs.ReadPast;
import io.waybill.avro.fs.ReadPath;
import io.waybill.avro.fs.RefreshLock;
import io.waybill.avro.fs.ReleaseLock;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.SaveClosed;
import io.waybill.avro.fs.SaveFile;
import io.waybill.avro.fs.SaveOpened;
import io.waybill.avro.fs.SaveTimeFixed;
import io.waybill.avro.fs.TakeLock;
import io.waybill.avro.fs.TransferPath;
import io.waybill.avro.fs.TrySave;
import io.waybill.avro.fs.UploadClosed;
import io.waybill.avro.fs.UploadOpened;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import io.waybill.fs.rules.state.FolderTables;
import java.util.function.BiFunction;
import java.util.function.Function;

/**
 * Registers the folder service's commands and queries that name files by path, as WebDAV does. Only a node sends these
 * commands, because a caller that could name content in one could read any chunk.
 */
public final class DavRulebook {
    private DavRulebook() {}

    public static Rulebook.Builder addTo(Rulebook.Builder rules) {
        return rules.report(SaveFile.class, rule(SaveFile::getConditions, SaveRules::save))
                .report(MakeFolder.class, rule(MakeFolder::getConditions, TreeRules::makeFolder))
                .report(DeletePath.class, rule(DeletePath::getConditions, TreeRules::delete))
                .report(TransferPath.class, rule(TransferPath::getConditions, TreeRules::transfer))
                .report(CopyMembers.class, rule(CopyMembers::getConditions, TreeRules::copyMembers))
                .report(PatchProperties.class, rule(PatchProperties::getConditions, PropertyRules::patch))
                .report(TakeLock.class, rule(TakeLock::getConditions, WriteLockRules::take))
                .report(RefreshLock.class, rule(RefreshLock::getConditions, WriteLockRules::refresh))
                .report(ReleaseLock.class, rule(command -> Preconditions.none(), WriteLockRules::release))
                .report(ExpireLocks.class, (command, view) -> WriteLockRules.expire(view))
                .report(NoteUpload.class, rule(command -> Preconditions.none(), UploadRules::recordUpload))
                .report(NoteChecksums.class, rule(command -> Preconditions.none(), SaveRules::noteChecksums))
                .report(ExpireSave.class, VacatedNames::expire)
                .report(ExpireUpload.class, UploadRules::expire)
                .onFullDisk(DeletePath.class, TakeLock.class, RefreshLock.class, ReleaseLock.class)
                .onFullDisk(ExpireLocks.class, ExpireSave.class, ExpireUpload.class)
                .onFullDiskIf(NoteUpload.class, command -> !command.getStarting())
                .value(FileSpared.class)
                .value(PathChanged.class)
                .value(LockHeld.class)
                .event(PropertiesPatched.class, DavChanges::propertiesPatched)
                .event(LockGranted.class, DavChanges::lockGranted)
                .event(LockRefreshed.class, DavChanges::lockRefreshed)
                .event(LockReleased.class, DavChanges::lockReleased)
                .event(LocksReviewed.class, DavChanges::locksReviewed)
                .event(SaveTimeFixed.class, DavChanges::saveTimeFixed)
                .event(LockSuspended.class, DavChanges::lockSuspended)
                .event(FileOvertaken.class, DavChanges::fileOvertaken)
                .event(FolderTimeSet.class, DavChanges::folderTimeSet)
                .event(ChecksumsNoted.class, DavChanges::checksumsNoted)
                .event(PermissionsBorrowed.class, SaveChanges::permissionsBorrowed)
                .event(SaveOpened.class, SaveChanges::saveOpened)
                .event(SaveClosed.class, SaveChanges::saveClosed)
                .event(UploadOpened.class, SaveChanges::uploadOpened)
                .event(UploadClosed.class, SaveChanges::uploadClosed)
                .table(FolderTables.PROPERTIES)
                .table(FolderTables.LOCKS)
                .table(FolderTables.LOCK_COUNTS)
                .table(FolderTables.OVERTAKEN)
                .table(FolderTables.CHECKSUMS)
                .table(FolderTables.SAVES)
                .table(FolderTables.SAVES_BY_FILE)
                .table(FolderTables.UPLOADS)
                .query(
                        ReadChecksums.class,
                        Checksums.class,
                        (query, view) -> DavQueries.checksums(query.getFile(), view))
                .query(
                        ReadPath.class,
                        Resource.class,
                        (query, view) -> read(view, fileset -> DavQueries.path(query, view)))
                .query(
                        ReadMembers.class,
                        Members.class,
                        (query, view) -> read(view, fileset -> DavQueries.members(query, view)))
                .query(
                        TrySave.class,
                        PathChanged.class,
                        (query, view) -> read(view, fileset -> DavQueries.trySave(query, view)))
                .query(
                        ReadPast.class,
                        PastPage.class,
                        (query, view) -> read(view, fileset -> PastFolderListing.read(query, fileset, view)));
    }

    private static <C> Rulebook.Rule<C> rule(
            Function<C, Conditions> conditions, BiFunction<C, DavContext, Decision> rule) {
        return (command, view) -> with(
                view,
                fileset -> rule.apply(
                        command, new DavContext(view, view.principal(), view.edition(), conditions.apply(command))));
    }
}
