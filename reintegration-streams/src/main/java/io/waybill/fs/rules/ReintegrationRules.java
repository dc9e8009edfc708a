package io.waybill.fs.rules;

import static io.waybill.avro.fs.ConflictKind.NAME_NAME;
import static io.waybill.avro.fs.ConflictKind.RENAME_RENAME;
import static io.waybill.avro.fs.ConflictKind.UPDATE_DELETE;
import static io.waybill.avro.fs.ConflictKind.UPDATE_UPDATE;
import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.creation;
import static io.waybill.fs.rules.state.Inodes.deletion;
import static io.waybill.fs.rules.state.Inodes.filled;
import static io.waybill.fs.rules.state.Inodes.isFolder;
import static io.waybill.fs.rules.state.Inodes.moved;
import static io.waybill.fs.rules.state.Inodes.rename;
import static io.waybill.fs.rules.state.Inodes.sameContent;
import static io.waybill.fs.rules.state.Inodes.samePlace;
import static io.waybill.fs.rules.state.Inodes.slotOf;
import static io.waybill.fs.rules.state.Inodes.update;
import static io.waybill.fs.rules.state.Inodes.withAttributes;
import static io.waybill.fs.rules.state.Inodes.withId;
import static io.waybill.fs.rules.state.Inodes.withPermissions;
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
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.trees.PermissionBits;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.fs.rules.state.TreeDraft;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Reintegrates a replica's change record: applies it to the fileset's tree. If the record expected another version than
 * the tree has, the earlier version keeps the name and the other stays beside it. An edit beats a delete, and equal
 * content is no conflict. Replicas resolve nothing themselves: they copy the resulting tree.
 */
final class ReintegrationRules {
    /** The most deleted folders that one record brings back. */
    private static final int MAX_REVIVED = 128;

    private final Reintegrate command;
    private final TreeDraft tree;
    private final boolean firstEdition;
    private final boolean thirdEdition;

    private ReintegrationRules(Reintegrate command, Context view) {
        this.command = command;
        firstEdition = view.edition() < Edition.SECOND;
        thirdEdition = view.edition() >= Edition.THIRD;
        tree = new TreeDraft(view, command.getReplica());
    }

    static Decision reintegrate(Reintegrate command, Fileset fileset, Context view) {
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
        Inode before = withResolvedIds(record.getBefore());
        Inode after = withResolvedIds(record.getAfter());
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
        Inode wanted = moved(inode, ensureFolder(inode.getParent()), inode.getName());
        if (tree.hasPlaced(inode.getId())) {
            // The inode was above its new folder when both were deleted, and was revived together with that folder.
            return;
        }
        Inode created = add(wanted, operation == Operation.LINK);
        boolean revived = operation == Operation.CLOSE
                || operation == Operation.RENAME
                || (thirdEdition && operation == Operation.MKDIR && tree.grave(inode.getId()) != null);
        if (revived && created.equals(wanted)) {
            tree.conflict(UPDATE_DELETE, created, created, null);
        }
    }

    private void update(Inode expected, Inode wanted, Inode present, boolean edited) {
        boolean untouched = sameContent(expected, present);
        Inode mode = modeAfter(expected, wanted, present);
        if (edited && !untouched && !sameContent(wanted, present)) {
            Inode copy = tree.conflictCopy(withId(withPermissions(wanted, mode.getPermissions()), idOfCopy()), present);
            tree.modify(creation(copy));
            tree.conflict(UPDATE_UPDATE, present, copy, null);
            return;
        }
        Inode source = untouched ? wanted : present;
        boolean timed = firstEdition || edited || wanted.getModifiedNanos() != expected.getModifiedNanos();
        Inode result = filled(
                present,
                withPermissions(
                        withAttributes(source, mode.getExecutable(), (timed ? source : present).getModifiedNanos()),
                        mode.getPermissions()));
        if (!result.equals(present)) {
            tree.modify(Inodes.update(present, result));
        }
    }

    /** Returns the present inode with the record's changes to its permissions. A record without bits changes none. */
    private static Inode modeAfter(Inode expected, Inode wanted, Inode present) {
        if (wanted.getPermissions() == null) {
            return withAttributes(
                    present,
                    (wanted.getExecutable() != expected.getExecutable() ? wanted : present).getExecutable(),
                    present.getModifiedNanos());
        }
        if (present.getPermissions() == null) {
            return withPermissions(present, wanted.getPermissions());
        }
        return expected.getPermissions() == null
                ? Inodes.joinedBy(present, wanted)
                : withPermissions(
                        present,
                        PermissionBits.merged(
                                expected.getPermissions(), present.getPermissions(), wanted.getPermissions()));
    }

    /** Merges an inode into the rival that has its name and content. The rival then stands for both ids. */
    private Inode merge(Inode inode, Inode rival) {
        Inode joined = firstEdition ? rival : Inodes.joinedBy(rival, inode);
        if (!joined.equals(rival)) {
            tree.modify(Inodes.update(rival, joined));
        }
        tree.merge(inode.getId(), joined);
        return joined;
    }

    private void rename(Inode expected, Inode wanted, Inode present) {
        if (samePlace(present, wanted)) {
            return;
        }
        long parent = ensureFolder(wanted.getParent());
        if (!samePlace(present, expected) || tree.mayBeWithin(parent, present.getId())) {
            leaveInPlace(present, wanted);
            return;
        }
        Inode rival = tree.child(parent, wanted.getName());
        if (present.equals(rival)) {
            return;
        }
        tree.close(present);
        if (rival != null && !isFolder(present) && sameContent(present, rival) && sameContent(present, expected)) {
            tree.modify(deletion(present));
            merge(present, rival);
            return;
        }
        String name = rival == null ? wanted.getName() : tree.conflictName(rival);
        if (!tree.hasRoomFor(present, parent, name)) {
            leaveInPlace(present, wanted);
            return;
        }
        tree.modify(Inodes.rename(present, parent, name));
        if (rival != null) {
            tree.conflict(NAME_NAME, rival, present, null);
        }
    }

    private void leaveInPlace(Inode present, Inode wanted) {
        tree.discard();
        tree.conflict(RENAME_RENAME, present, present, slotOf(wanted));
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

    /** Adds an inode, and returns what stands for it in the tree. Two folders of the same name are merged. */
    private Inode add(Inode inode, boolean linked) {
        Inode rival = tree.child(inode.getParent(), inode.getName());
        if (rival == null && !tree.hasRoomAt(inode.getParent(), inode.getName())) {
            // Another replica has moved the inode's folder to a longer path.
            Inode displaced = tree.conflictCopy(inode, inode);
            tree.modify(creation(displaced));
            tree.conflict(RENAME_RENAME, displaced, displaced, slotOf(inode));
            return displaced;
        }
        if (rival == null) {
            tree.modify(linked ? new Modification(Operation.LINK, null, inode) : creation(inode));
            return inode;
        }
        if (sameContent(inode, rival)) {
            return merge(inode, rival);
        }
        Inode copy = tree.conflictCopy(inode, rival);
        tree.modify(creation(copy));
        tree.conflict(NAME_NAME, rival, copy, null);
        return copy;
    }

    /**
     * Returns the id of the folder to put something in. A deleted folder is revived, with the deleted folders above it.
     * They are revived in the root if they lie in an unknown folder, form a cycle, or are too many.
     */
    private long ensureFolder(long folder) {
        Deque<Inode> graves = new ArrayDeque<>();
        Set<Long> passed = new HashSet<>();
        long reached = folder;
        while (reached != ROOT && tree.inode(reached) == null) {
            Inode grave = tree.grave(reached);
            if (grave == null || !passed.add(reached) || tree.exceeds(passed.size(), MAX_REVIVED)) {
                reached = ROOT;
            } else {
                graves.push(grave);
                reached = tree.resolve(grave.getParent());
            }
        }
        for (Inode grave : graves) {
            Inode revived = moved(grave, reached, grave.getName());
            Inode placed = add(revived, false);
            if (placed.equals(revived)) {
                tree.conflict(UPDATE_DELETE, placed, placed, null);
            }
            reached = placed.getId();
        }
        return reached;
    }

    private @Nullable Inode withResolvedIds(@Nullable Inode given) {
        return given == null
                ? null
                : moved(withId(given, tree.resolve(given.getId())), tree.resolve(given.getParent()), given.getName());
    }

    private long idOfCopy() {
        return Inodes.idFrom(command.getReplica() + "/" + command.getNumber());
    }
}
