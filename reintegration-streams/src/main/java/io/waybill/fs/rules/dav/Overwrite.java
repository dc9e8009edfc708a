package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.FolderTables.row;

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
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Gives a file new content, however a program goes about it. A lock does not hold replicas back, so the caller may be saving
 * over an edit that it has never seen. That is a conflict like any other: what came first keeps the name, and the save
 * stays beside it.
 */
final class Overwrite {
    private static final int SEARCHED_CONFLICTS = 100;

    private final Place place;
    private final String nonce;
    private final Visit visit;
    private final @Nullable OpenSave save;

    /** The place has a file, or its caller has just {@linkplain OpenSaves#vacated vacated} it. */
    Overwrite(Place place, String nonce, Visit visit) {
        this.place = place;
        this.nonce = nonce;
        this.visit = visit;
        save = visit.saves.at(place);
    }

    /** Whether somebody else has changed the file behind the caller's lock, or behind its earlier steps. */
    static boolean missesEdit(Place file, boolean byRename, Visit visit) {
        Inode present = file.found();
        OpenSave save = visit.saves.at(file);
        // A program may empty a file with one PUT, and fill it with the next.
        boolean goesOn = save != null
                && (save.getStage() == SaveStage.VACATED
                        || (save.getFile().getId() == present.getId()
                                && (byRename
                                        || save.getStage() == SaveStage.COPIED
                                        || copyOf(save, visit)
                                                .filter(copy ->
                                                        copy.getContent().getSize() == 0)
                                                .isPresent())));
        return isOvertaken(file, visit)
                || (!visit.knows(file)
                        && Stream.concat(Stream.ofNullable(goesOn ? save : null), visit.saves.moving(present))
                                .anyMatch(step -> OpenSaves.misses(step, present)));
    }

    /** Whether the file has changed since the caller locked it, and the caller shows no sign of knowing. */
    static boolean isOvertaken(Place file, Visit visit) {
        LogPosition edit = visit.view.get(
                row(FolderTables.OVERTAKEN, visit.view, file.found().getId()));
        return edit != null
                && !visit.knows(file)
                && visit.heldOver(file.path()).stream().anyMatch(lock -> lock.getPosition() < edit.getPosition());
    }

    /** A program that saves every minute goes on in one copy, while nobody else has touched that. */
    static Optional<Inode> earlierCopy(Place file, Visit visit) {
        Key<Conflict> won =
                row(FolderTables.CONFLICTS_BY_WINNER, visit.view, file.found().getId());
        List<WriteLock> held = visit.heldOver(file.path());
        Long noted =
                Optional.ofNullable(visit.saves.at(file)).map(OpenSave::getCopy).orElse(null);
        return visit.view.scan(won, won, SEARCHED_CONFLICTS).stream()
                .filter(conflict -> conflict.getKind() == ConflictKind.UPDATE_UPDATE
                        && conflict.getReplica().equals(Inodes.DOOR)
                        && (Long.valueOf(conflict.getSubject()).equals(noted) || isUnder(held, conflict))
                        && visit.view.get(row(FolderTables.OVERTAKEN, visit.view, conflict.getSubject())) == null)
                .flatMap(conflict -> Stream.ofNullable(visit.tree.inode(conflict.getSubject())))
                .filter(copy -> Optional.ofNullable(visit.saves.stampOf(copy))
                        .filter(FileStamp::getByReplica)
                        .isEmpty())
                .filter(copy -> visit.barredAt(visit.tree.pathOf(copy)).isEmpty())
                .findFirst();
    }

    /**
     * The file keeps its id, and so its history. Returns what has the content now.
     *
     * @param version a file of the tree that is moved or copied, or else one with no id
     */
    Inode with(Inode version) {
        OpenSave vacated = visit.saves.vacated(place);
        Inode present = vacated == null ? place.found() : VacatedNames.bringBack(vacated, place, true, nonce, visit);
        Place file = new Place(place.path(), place.parent(), present);
        Inode mode = modeAfter(present, version);
        Inode wanted = Inodes.withContent(
                Inodes.withAttributes(mode, mode.getExecutable(), version.getModifiedNanos()), version.getContent());
        boolean conflicts = !Inodes.sameContent(present, wanted)
                && !settlesConflict(version, present)
                && (missesEdit(file, version.getId() != Inodes.ROOT, visit) || isOlderThanEdit(version, file));
        Inode saved = conflicts ? divert(file, wanted, version) : update(present, wanted);
        if (!conflicts) {
            Stream.concat(Stream.ofNullable(save), visit.saves.moving(present)).forEach(visit.saves::close);
        }
        followLocks(saved);
        UploadRules.close(present, visit);
        return saved;
    }

    /** The answer for what {@link #with} has returned. */
    PathChanged answer(Inode saved) {
        return new PathChanged(
                !place.exists(),
                false,
                Inodes.slotOf(saved).equals(place.slot()) ? null : visit.tree.pathOf(saved),
                List.of());
    }

    /** Nobody gains access to either version. What a temporary file has only borrowed does not count. */
    private Inode modeAfter(Inode present, Inode version) {
        boolean borrowed = visit.saves
                .freshStampOf(version)
                .filter(FileStamp::getBorrowedPermissions)
                .isPresent();
        Inode brought = borrowed ? Inodes.withPermissions(version, null) : version;
        if (brought.getPermissions() == null
                && save != null
                && save.getStage() == SaveStage.VACATED
                && save.getFile().getId() != present.getId()) {
            // Somebody else has filled the name, and the content is still that of the file that had it.
            brought = Inodes.withPermissions(brought, save.getFile().getPermissions());
        }
        return present.getPermissions() == null && brought.getPermissions() != null
                ? brought
                : Inodes.joinedBy(present, brought);
    }

    /** Whoever moves a conflict copy over its file has seen both. */
    private boolean settlesConflict(Inode version, Inode present) {
        Conflict conflict = visit.view.get(row(FolderTables.CONFLICTS, visit.view, version.getId()));
        return visit.thirdEdition && conflict != null && conflict.getWinner() == present.getId();
    }

    /** Whether a replica has edited the file since the temporary one was written. That needs no lock to tell. */
    private boolean isOlderThanEdit(Inode version, Place file) {
        FileStamp edit = visit.saves.stampOf(file.found()) == null && save != null
                ? save.getStamp()
                : visit.saves.stampOf(file.found());
        return edit != null
                && edit.getByReplica()
                && !visit.knows(file)
                && visit.saves
                        .freshStampOf(version)
                        .filter(written -> written.getPosition() < edit.getPosition())
                        .isPresent();
    }

    private Inode divert(Place file, Inode wanted, Inode version) {
        Inode present = file.found();
        Inode copy = earlierCopy(file, visit).orElse(null);
        if (copy == null) {
            Inode placed = visit.tree.beside(wanted, present);
            copy = visit.create(placed, Inodes.slotOf(placed), nonce);
            visit.tree.conflict(ConflictKind.UPDATE_UPDATE, present, copy, null);
        } else if (copy.getId() == version.getId()) {
            // The second edition knows only this conflict copy to settle its conflict.
            return update(present, wanted);
        } else {
            // A copy that had to go to the top is more private than its file.
            update(
                    copy,
                    Inodes.withPermissions(
                            wanted,
                            (copy.getParent() == present.getParent() || !visit.thirdEdition ? wanted : copy)
                                    .getPermissions()));
        }
        if (save != null || !isOvertaken(file, visit)) {
            visit.tree.add(new FileOvertaken(present.getId()));
            visit.saves.open(
                    visit.saves.step(SaveStage.DIVERTED, present, false).setCopy(copy.getId()));
        }
        return copy;
    }

    private Inode update(Inode target, Inode wanted) {
        if (!Inodes.filled(target, wanted).equals(target)) {
            visit.tree.modify(Inodes.update(target, wanted));
        }
        return Inodes.filled(target, wanted);
    }

    /** A suspended lock binds again once its token is used. To its holder, anybody else's save is an edit like a replica's. */
    private void followLocks(Inode saved) {
        for (WriteLock lock : visit.locks.suspendedAt(place.path())) {
            if (visit.holds(lock)) {
                WriteLockRules.resume(lock, visit);
            } else if (save == null || !save.getLocked()) {
                visit.tree.add(new FileOvertaken(saved.getId()));
            }
        }
    }

    private static Optional<Inode> copyOf(OpenSave save, Visit visit) {
        return Optional.ofNullable(save.getCopy()).map(visit.tree::inode);
    }

    private static boolean isUnder(List<WriteLock> held, Conflict conflict) {
        return !held.isEmpty()
                && held.stream()
                        .allMatch(lock ->
                                lock.getExclusive() && !conflict.getTime().isBefore(lock.getGranted()));
    }
}
