package io.waybill.fs;

import static io.waybill.avro.fs.ConflictKind.NAME_NAME;
import static io.waybill.avro.fs.ConflictKind.RENAME_RENAME;
import static io.waybill.avro.fs.ConflictKind.UPDATE_DELETE;
import static io.waybill.avro.fs.ConflictKind.UPDATE_UPDATE;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.fs.Inodes.ROOT;
import static io.waybill.fs.Inodes.creation;
import static io.waybill.fs.Inodes.deletion;
import static io.waybill.fs.Inodes.filled;
import static io.waybill.fs.Inodes.isFolder;
import static io.waybill.fs.Inodes.moved;
import static io.waybill.fs.Inodes.rename;
import static io.waybill.fs.Inodes.sameContent;
import static io.waybill.fs.Inodes.samePlace;
import static io.waybill.fs.Inodes.slotOf;
import static io.waybill.fs.Inodes.update;
import static io.waybill.fs.Inodes.withAttributes;
import static io.waybill.fs.Inodes.withId;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.fs.RecordTaken;
import io.waybill.avro.fs.Reintegrate;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Takes a replica's record into the tree. Where the record expected another version than the tree has, what came first
 * keeps the name, the other version stays beside it, an edit beats a delete, and equal content is no conflict.
 * Replicas settle nothing themselves: they copy the tree that comes of this.
 */
final class ReintegrationRules {
    private final Reintegrate command;
    private final Draft tree;

    private ReintegrationRules(Reintegrate command, View view) {
        this.command = command;
        tree = new Draft(view, command.getReplica());
    }

    static Decision reintegrate(Reintegrate command, Fileset fileset, View view) {
        String replica = command.getReplica();
        long taken = FolderTables.progress(view, replica).getTaken();
        if (command.getNumber() <= taken) {
            return accept().answering(new LogPosition(fileset.getPosition()));
        }
        if (!replica.equals(fileset.getHolder()) || command.getEpoch() != fileset.getEpoch()) {
            return refuse(
                    FolderProblems.PERMIT_LOST,
                    "%s does not hold the permit of epoch %d; ask for it again",
                    replica,
                    command.getEpoch());
        }
        if (command.getNumber() != taken + 1) {
            return refuse(
                    FolderProblems.RECORD_GAP,
                    "expected record %d of %s, and found %d",
                    taken + 1,
                    replica,
                    command.getNumber());
        }
        return new ReintegrationRules(command, view).take(fileset);
    }

    private Decision take(Fileset fileset) {
        Modification record = command.getModification();
        Inode before = known(record.getBefore());
        Inode after = known(record.getAfter());
        Inode named = requireNonNull(after != null ? after : before);
        Inode present = tree.inode(named.getId());
        Inode parent = tree.inode(named.getParent());
        if (parent != null && !isFolder(parent)) {
            return refuse(TreePaths.BAD_PATH, "%s leads through something that is not a folder", tree.pathOf(named));
        }
        if (present != null
                ? present.getKind() != named.getKind()
                : !isFolder(named) && tree.grave(named.getId()) != null) {
            return refuse(Problem.BAD_RECORD, "the record gives %s another kind than it has", tree.pathOf(named));
        }
        if (after == null) {
            delete(named, present);
        } else if (present == null) {
            create(record.getOperation(), after);
        } else if (before != null && record.getOperation() == Operation.RENAME) {
            rename(before, after, present);
        } else {
            update(requireNonNullElse(before, after), after, present, before == null || !sameContent(before, after));
        }
        long changes = tree.events().stream().filter(Modified.class::isInstance).count();
        return new Decision(new LogPosition(fileset.getPosition() + changes), tree.events())
                .and(new RecordTaken(command.getReplica(), command.getEpoch(), command.getNumber()));
    }

    private void create(Operation operation, Inode inode) {
        if (operation == Operation.SETATTR) {
            return;
        }
        Inode wanted = moved(inode, reach(inode.getParent()), inode.getName());
        if (tree.hasPlaced(inode.getId())) {
            // It lay above its new folder when both were deleted, and has come back there.
            return;
        }
        Inode created = add(wanted, operation == Operation.LINK);
        if ((operation == Operation.CLOSE || operation == Operation.RENAME) && created.equals(wanted)) {
            tree.conflict(UPDATE_DELETE, created, created, null);
        }
    }

    private void update(Inode expected, Inode wanted, Inode present, boolean edited) {
        boolean untouched = sameContent(expected, present);
        if (edited && !untouched && !sameContent(wanted, present)) {
            Inode copy = moved(withId(wanted, idOfCopy()), present.getParent(), tree.conflictName(present));
            tree.modify(creation(copy));
            tree.conflict(UPDATE_UPDATE, present, copy, null);
            return;
        }
        Inode source = untouched ? wanted : present;
        boolean executable =
                wanted.getExecutable() != expected.getExecutable() ? wanted.getExecutable() : present.getExecutable();
        Inode result = filled(present, withAttributes(source, executable, source.getModifiedNanos()));
        if (!result.equals(present)) {
            tree.modify(Inodes.update(present, result));
        }
    }

    private void rename(Inode expected, Inode wanted, Inode present) {
        if (samePlace(present, wanted)) {
            return;
        }
        long parent = reach(wanted.getParent());
        if (!samePlace(present, expected) || tree.isWithin(parent, present.getId())) {
            tree.discard();
            tree.conflict(RENAME_RENAME, present, present, slotOf(wanted));
            return;
        }
        Inode rival = tree.child(parent, wanted.getName());
        if (present.equals(rival)) {
            return;
        }
        tree.close(present);
        if (rival == null) {
            tree.modify(Inodes.rename(present, parent, wanted.getName()));
        } else if (!isFolder(present) && sameContent(present, rival) && sameContent(present, expected)) {
            tree.modify(deletion(present));
            tree.merge(present.getId(), rival);
        } else {
            tree.modify(Inodes.rename(present, parent, tree.conflictName(rival)));
            tree.conflict(NAME_NAME, rival, present, null);
        }
    }

    private void delete(Inode expected, @Nullable Inode present) {
        if (present == null) {
            return;
        }
        if (sameContent(expected, present) && samePlace(expected, present) && !tree.hasChildren(present)) {
            tree.close(present);
            tree.modify(deletion(present));
        } else {
            tree.conflict(UPDATE_DELETE, present, present, null);
        }
    }

    /** Returns what stands for the inode in the tree. Two folders of one name become one. */
    private Inode add(Inode inode, boolean linked) {
        Inode rival = tree.child(inode.getParent(), inode.getName());
        if (rival == null) {
            tree.modify(linked ? new Modification(Operation.LINK, null, inode) : creation(inode));
            return inode;
        }
        if (sameContent(inode, rival)) {
            tree.merge(inode.getId(), rival);
            return rival;
        }
        Inode copy = moved(inode, inode.getParent(), tree.conflictName(rival));
        tree.modify(creation(copy));
        tree.conflict(NAME_NAME, rival, copy, null);
        return copy;
    }

    /** The folder to put something in. One that was deleted comes back, and for one never heard of there is the top. */
    private long reach(long folder) {
        if (folder == ROOT || tree.inode(folder) != null) {
            return folder;
        }
        Inode grave = tree.grave(folder);
        if (grave == null) {
            return ROOT;
        }
        Inode revived = moved(grave, reach(tree.resolve(grave.getParent())), grave.getName());
        Inode placed = add(revived, false);
        if (placed.equals(revived)) {
            tree.conflict(UPDATE_DELETE, placed, placed, null);
        }
        return placed.getId();
    }

    private @Nullable Inode known(@Nullable Inode given) {
        return given == null
                ? null
                : moved(withId(given, tree.resolve(given.getId())), tree.resolve(given.getParent()), given.getName());
    }

    private long idOfCopy() {
        return UUID.nameUUIDFromBytes((command.getReplica() + "/" + command.getNumber()).getBytes(UTF_8))
                .getMostSignificantBits();
    }
}
