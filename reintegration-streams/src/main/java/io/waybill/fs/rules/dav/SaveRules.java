package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.FolderTables.row;

import io.waybill.avro.Kind;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.ConflictKind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.SaveFile;
import io.waybill.avro.fs.Slot;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Gives a file new content. A lock does not hold replicas back, so its holder may be saving over an edit that it has never
 * seen. That is a conflict like any other: what came first keeps the name, and the save stays beside it.
 */
final class SaveRules {
    private static final int SEARCHED_CONFLICTS = 100;

    private SaveRules() {}

    static Decision save(SaveFile command, Visit visit) {
        Place place = visit.find(command.getPath());
        return visit.unless(obstacle(place, visit), () -> {
            Inode blank = visit.blank(Kind.FILE);
            blank.setExecutable(command.getExecutable());
            Inode version =
                    Inodes.withContent(Inodes.withPermissions(blank, command.getPermissions()), command.getContent());
            if (command.getModifiedNanos() != null) {
                version.setModifiedNanos(command.getModifiedNanos());
            } else if (place.exists() && visit.locks.isTimeFixed(place.path())) {
                version.setModifiedNanos(place.found().getModifiedNanos());
            }
            if (place.exists()) {
                Inode saved = overwrite(place, version, command.getNonce(), visit);
                return changed(place, saved, visit);
            }
            Inode created = visit.create(version, place.slot(), command.getNonce());
            if (!visit.locks.at(place.path()).isEmpty()) {
                // Only a replica takes a file away and leaves its lock.
                visit.tree.conflict(ConflictKind.UPDATE_DELETE, created, created, null);
            }
            return new PathChanged(true, false, null, List.of());
        });
    }

    static Optional<Refusal> obstacle(Place place, Visit visit) {
        return visit.unusable(place)
                .or(() -> Visit.when(place.isFolder(), FolderProblems.PATH_EXISTS, "/%s is a folder", place.path()))
                .or(() -> visit.unexpected(place))
                .or(() -> visit.barredFromWriting(place));
    }

    /** The file keeps its id, and so its history. Nobody gains access to either version. Returns what has the content now. */
    static Inode overwrite(Place file, Inode version, String nonce, Visit visit) {
        Inode present = file.found();
        Inode mode = present.getPermissions() == null && version.getPermissions() != null
                ? version
                : Inodes.joinedBy(present, version);
        Inode wanted = Inodes.withContent(
                Inodes.withAttributes(mode, mode.getExecutable(), version.getModifiedNanos()), version.getContent());
        Inode target = present;
        if (!Inodes.sameContent(present, wanted) && isOvertaken(file, visit)) {
            Optional<Inode> earlier = earlierCopy(file, visit);
            if (earlier.isEmpty()) {
                Inode copy =
                        visit.create(wanted, new Slot(present.getParent(), visit.tree.conflictName(present)), nonce);
                visit.tree.conflict(ConflictKind.UPDATE_UPDATE, present, copy, null);
                return copy;
            }
            // Whoever moves the copy itself over the file has seen both.
            target = earlier.get().getId() == version.getId() ? present : earlier.get();
        }
        if (!Inodes.filled(target, wanted).equals(target)) {
            visit.tree.modify(Inodes.update(target, wanted));
        }
        return target;
    }

    /** The answer for what {@link #overwrite} has returned. */
    static PathChanged changed(Place file, Inode saved, Visit visit) {
        return new PathChanged(
                false, false, saved.getId() == file.found().getId() ? null : visit.tree.pathOf(saved), List.of());
    }

    /** Whether a replica has changed the file since the caller locked it, and the caller shows no sign of knowing. */
    static boolean isOvertaken(Place file, Visit visit) {
        LogPosition edit = visit.view.get(
                row(FolderTables.OVERTAKEN, visit.view, file.found().getId()));
        return edit != null
                && !visit.knows(file)
                && visit.heldOver(file.path()).stream().anyMatch(lock -> lock.getPosition() < edit.getPosition());
    }

    /** A program that saves every minute goes on in one copy, while nobody else has touched that. */
    private static Optional<Inode> earlierCopy(Place file, Visit visit) {
        Key<Conflict> won =
                row(FolderTables.CONFLICTS_BY_WINNER, visit.view, file.found().getId());
        List<WriteLock> held = visit.heldOver(file.path());
        return visit.view.scan(won, won, SEARCHED_CONFLICTS).stream()
                .filter(conflict -> conflict.getKind() == ConflictKind.UPDATE_UPDATE
                        && conflict.getReplica().equals(Inodes.DOOR)
                        && held.stream()
                                .allMatch(lock -> lock.getExclusive()
                                        && !conflict.getTime().isBefore(lock.getGranted()))
                        && visit.view.get(row(FolderTables.OVERTAKEN, visit.view, conflict.getSubject())) == null)
                .flatMap(conflict -> Stream.ofNullable(visit.tree.inode(conflict.getSubject())))
                .filter(copy -> visit.barredAt(visit.tree.pathOf(copy)).isEmpty())
                .findFirst();
    }
}
