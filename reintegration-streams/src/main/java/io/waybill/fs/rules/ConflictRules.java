package io.waybill.fs.rules;

import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.fs.rules.state.FolderTables.CONFLICTS;
import static io.waybill.fs.rules.state.FolderTables.CONFLICTS_BY_WINNER;
import static io.waybill.fs.rules.state.FolderTables.row;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.deletion;
import static io.waybill.fs.rules.state.Inodes.isFolder;
import static io.waybill.fs.rules.state.Inodes.rename;
import static io.waybill.fs.rules.state.Inodes.slotOf;
import static io.waybill.fs.rules.state.Inodes.update;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Keep;
import io.waybill.avro.fs.ResolveConflict;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.TreeDraft;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Resolves a conflict by keeping the version that a person has chosen. A deleted version stays in the log. */
final class ConflictRules {
    private ConflictRules() {}

    static Decision resolve(ResolveConflict command, Context view) {
        TreeDraft tree = new TreeDraft(view, "");
        List<Conflict> open = conflictsAt(tree.find(command.getPath()), view);
        if (open.isEmpty()) {
            return refuse(
                    FolderProblems.NO_SUCH_CONFLICT, "%s has no open conflict at %s", view.key(), command.getPath());
        }
        if (open.size() > 1) {
            return refuse(
                    FolderProblems.CANNOT_RESOLVE,
                    "%s has several conflict copies; give the path of one",
                    command.getPath());
        }
        Conflict conflict = open.get(0);
        Inode subject = requireNonNull(tree.inode(conflict.getSubject()));
        Inode winner = tree.inode(conflict.getWinner());
        boolean copied = conflict.getSubject() != conflict.getWinner();
        tree.close(subject);
        if (command.getKeep() == Keep.BOTH || (command.getKeep() == Keep.CURRENT && !copied)) {
            return decided(tree);
        }
        if (conflict.getWanted() != null) {
            return move(subject, conflict.getWanted(), tree);
        }
        if (command.getKeep() == Keep.CURRENT || !copied) {
            return delete(subject, tree);
        }
        return winner == null ? decided(tree) : replace(winner, subject, tree);
    }

    private static List<Conflict> conflictsAt(@Nullable Inode inode, View view) {
        if (inode == null) {
            return List.of();
        }
        Conflict own = view.get(row(CONFLICTS, view, inode.getId()));
        Key<Conflict> won = row(CONFLICTS_BY_WINNER, view, inode.getId());
        return own != null ? List.of(own) : view.scan(won, won, 2);
    }

    private static Decision replace(Inode winner, Inode copy, TreeDraft tree) {
        if (winner.getKind() == copy.getKind() && !isFolder(winner)) {
            tree.modify(update(winner, copy));
            return delete(copy, tree);
        }
        Decision deleted = delete(winner, tree);
        return deleted.answer() instanceof Refusal ? deleted : move(copy, slotOf(winner), tree);
    }

    private static Decision delete(Inode loser, TreeDraft tree) {
        if (tree.hasChildren(loser)) {
            return refuse(
                    FolderProblems.CANNOT_RESOLVE,
                    "that would delete the folder %s, which is not empty; empty it, or keep both",
                    tree.pathOf(loser));
        }
        tree.close(loser);
        tree.modify(deletion(loser));
        return decided(tree);
    }

    private static Decision move(Inode inode, Slot to, TreeDraft tree) {
        long parent = tree.resolve(to.getParent());
        if ((parent != ROOT && tree.inode(parent) == null)
                || tree.child(parent, to.getName()) != null
                || tree.mayBeWithin(parent, inode.getId())
                || !tree.hasRoomFor(inode, parent, to.getName())) {
            return refuse(
                    FolderProblems.CANNOT_RESOLVE,
                    "%s cannot move to %s, which is taken, gone, inside it or too long a path; keep the current name",
                    tree.pathOf(inode),
                    tree.pathOf(parent, to.getName()));
        }
        tree.modify(rename(inode, parent, to.getName()));
        return decided(tree);
    }

    private static Decision decided(TreeDraft tree) {
        return new Decision(new Done(), tree.events().stream().distinct().toList());
    }
}
