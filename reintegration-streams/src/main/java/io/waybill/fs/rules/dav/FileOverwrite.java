package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.state.FolderTables.row;

import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.ConflictKind;
import io.waybill.avro.fs.FileOvertaken;
import io.waybill.avro.fs.FileStamp;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.SaveStage;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.Key;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Gives a file new content, whether a program saves with PUT, MOVE or COPY. A WebDAV lock does not hold replicas back,
 * so the caller may be saving over an edit that it has never seen. That is a conflict like any other: the earlier
 * version keeps the name, and the saved version stays beside it.
 */
final class FileOverwrite {
    private static final int SEARCHED_CONFLICTS = 100;

    private final ResolvedPath resolved;
    private final String nonce;
    private final DavContext context;
    private final @Nullable OpenSave save;

    /** The path must have a file, or the caller must have just {@linkplain OpenSaves#vacated vacated} it. */
    FileOverwrite(ResolvedPath resolved, String nonce, DavContext context) {
        this.resolved = resolved;
        this.nonce = nonce;
        this.context = context;
        save = context.saves.at(resolved);
    }

    /** Returns whether somebody else has changed the file since the caller locked it or began to save it. */
    static boolean missesEdit(ResolvedPath file, boolean byRename, DavContext context) {
        Inode present = file.found();
        OpenSave save = context.saves.at(file);
        // A program may empty a file with one PUT, and fill it with the next.
        boolean continuesSave = save != null
                && (save.getStage() == SaveStage.VACATED
                        || (save.getFile().getId() == present.getId()
                                && (byRename
                                        || save.getStage() == SaveStage.COPIED
                                        || copyOf(save, context)
                                                .filter(copy ->
                                                        copy.getContent().getSize() == 0)
                                                .isPresent())));
        return isOvertaken(file, context)
                || (!context.knows(file)
                        && Stream.concat(Stream.ofNullable(continuesSave ? save : null), context.saves.moving(present))
                                .anyMatch(step -> OpenSaves.misses(step, present)));
    }

    /** Returns whether the file has changed since the caller locked it, and the request shows no sign of knowing that. */
    static boolean isOvertaken(ResolvedPath file, DavContext context) {
        LogPosition edit = context.view.get(
                row(FolderTables.OVERTAKEN, context.view, file.found().getId()));
        return edit != null
                && !context.knows(file)
                && context.locksCovering(file.path()).stream()
                        .anyMatch(lock -> lock.getPosition() < edit.getPosition());
    }

    /** Finds the caller's earlier conflict copy, if nobody else has touched it, so that repeated saves share one copy. */
    static Optional<Inode> earlierCopy(ResolvedPath file, DavContext context) {
        Key<Conflict> won =
                row(FolderTables.CONFLICTS_BY_WINNER, context.view, file.found().getId());
        List<WriteLock> covering = context.locksCovering(file.path());
        Long noted = Optional.ofNullable(context.saves.at(file))
                .map(OpenSave::getCopy)
                .orElse(null);
        return context.view.scan(won, won, SEARCHED_CONFLICTS).stream()
                .filter(conflict -> conflict.getKind() == ConflictKind.UPDATE_UPDATE
                        && conflict.getReplica().equals(Inodes.WEBDAV_REPLICA)
                        && (Long.valueOf(conflict.getSubject()).equals(noted) || isUnder(covering, conflict))
                        && context.view.get(row(FolderTables.OVERTAKEN, context.view, conflict.getSubject())) == null)
                .flatMap(conflict -> Stream.ofNullable(context.tree.inode(conflict.getSubject())))
                .filter(copy -> Optional.ofNullable(context.saves.stampOf(copy))
                        .filter(FileStamp::getByReplica)
                        .isEmpty())
                .filter(copy -> context.checkLocks(context.tree.pathOf(copy)).isEmpty())
                .findFirst();
    }

    /**
     * Saves a version. The file keeps its id, and so its history. Returns the file, or the conflict copy that got the
     * content.
     *
     * @param version a file of the tree that is moved or copied, or else an inode with no id
     */
    Inode with(Inode version) {
        OpenSave vacated = context.saves.vacated(resolved);
        Inode present =
                vacated == null ? resolved.found() : VacatedNames.bringBack(vacated, resolved, true, nonce, context);
        ResolvedPath file = new ResolvedPath(resolved.path(), resolved.parent(), present);
        Inode mode = modeAfter(present, version);
        Inode wanted = Inodes.withContent(
                Inodes.withAttributes(mode, mode.getExecutable(), version.getModifiedNanos()), version.getContent());
        boolean conflicts = !Inodes.sameContent(present, wanted)
                && !settlesConflict(version, present)
                && (missesEdit(file, version.getId() != Inodes.ROOT, context) || isOlderThanEdit(version, file));
        Inode saved = conflicts ? saveAsConflictCopy(file, wanted, version) : update(present, wanted);
        if (!conflicts) {
            Stream.concat(Stream.ofNullable(save), context.saves.moving(present))
                    .forEach(context.saves::close);
        }
        followLocks(saved);
        UploadRules.close(present, context);
        return saved;
    }

    /** Builds the command's answer from the inode that {@link #with} has returned. */
    PathChanged answer(Inode saved) {
        return new PathChanged(
                !resolved.exists(),
                false,
                Inodes.slotOf(saved).equals(resolved.slot()) ? null : context.tree.pathOf(saved),
                List.of());
    }

    /** Merges permissions so that nobody gains access to either version. A temporary file's borrowed ones are ignored. */
    private Inode modeAfter(Inode present, Inode version) {
        boolean borrowed = context.saves
                .freshStampOf(version)
                .filter(FileStamp::getBorrowedPermissions)
                .isPresent();
        Inode brought = borrowed ? Inodes.withPermissions(version, null) : version;
        if (brought.getPermissions() == null
                && save != null
                && save.getStage() == SaveStage.VACATED
                && save.getFile().getId() != present.getId()) {
            // Somebody else has filled the name, but the content still comes from the file that had the name before.
            brought = Inodes.withPermissions(brought, save.getFile().getPermissions());
        }
        return present.getPermissions() == null && brought.getPermissions() != null
                ? brought
                : Inodes.joinedBy(present, brought);
    }

    /** Returns whether the version is a conflict copy of the file. A caller that moves it over the file has seen both. */
    private boolean settlesConflict(Inode version, Inode present) {
        Conflict conflict = context.view.get(row(FolderTables.CONFLICTS, context.view, version.getId()));
        return context.thirdEdition && conflict != null && conflict.getWinner() == present.getId();
    }

    /** Returns whether a replica has edited the file since the temporary file was written. This check needs no lock. */
    private boolean isOlderThanEdit(Inode version, ResolvedPath file) {
        FileStamp edit = context.saves.stampOf(file.found()) == null && save != null
                ? save.getStamp()
                : context.saves.stampOf(file.found());
        return edit != null
                && edit.getByReplica()
                && !context.knows(file)
                && context.saves
                        .freshStampOf(version)
                        .filter(written -> written.getPosition() < edit.getPosition())
                        .isPresent();
    }

    private Inode saveAsConflictCopy(ResolvedPath file, Inode wanted, Inode version) {
        Inode present = file.found();
        Inode copy = earlierCopy(file, context).orElse(null);
        if (copy == null) {
            Inode placed = context.tree.conflictCopy(wanted, present);
            copy = context.create(placed, Inodes.slotOf(placed), nonce);
            context.tree.conflict(ConflictKind.UPDATE_UPDATE, present, copy, null);
        } else if (copy.getId() == version.getId()) {
            // The caller saves its own conflict copy over the file. In the second edition only that settles it.
            return update(present, wanted);
        } else {
            // A copy that had to go to the root keeps its own permissions, which are stricter than its file's.
            update(
                    copy,
                    Inodes.withPermissions(
                            wanted,
                            (copy.getParent() == present.getParent() || !context.thirdEdition ? wanted : copy)
                                    .getPermissions()));
        }
        if (save != null || !isOvertaken(file, context)) {
            context.tree.add(new FileOvertaken(present.getId()));
            context.saves.open(
                    context.saves.step(SaveStage.DIVERTED, present, false).setCopy(copy.getId()));
        }
        return copy;
    }

    private Inode update(Inode target, Inode wanted) {
        if (!Inodes.filled(target, wanted).equals(target)) {
            context.tree.modify(Inodes.update(target, wanted));
        }
        return Inodes.filled(target, wanted);
    }

    /** Resumes a suspended lock whose token is used. To its holder, anybody else's save counts like a replica's edit. */
    private void followLocks(Inode saved) {
        for (WriteLock lock : context.locks.suspendedAt(resolved.path())) {
            if (context.holds(lock)) {
                WriteLockRules.resume(lock, context);
            } else if (save == null || !save.getLocked()) {
                context.tree.add(new FileOvertaken(saved.getId()));
            }
        }
    }

    private static Optional<Inode> copyOf(OpenSave save, DavContext context) {
        return Optional.ofNullable(save.getCopy()).map(context.tree::inode);
    }

    private static boolean isUnder(List<WriteLock> covering, Conflict conflict) {
        return !covering.isEmpty()
                && covering.stream()
                        .allMatch(lock ->
                                lock.getExclusive() && !conflict.getTime().isBefore(lock.getGranted()));
    }
}
