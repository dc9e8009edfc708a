package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.state.FolderProblems.NOT_POSSIBLE_THERE;

import io.waybill.avro.Kind;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.CopyMembers;
import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.FileSpared;
import io.waybill.avro.fs.FolderCopy;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.MakeFolder;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.SaveStage;
import io.waybill.avro.fs.Slot;
import io.waybill.avro.fs.TransferPath;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.fs.rules.state.PathLengths;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;

/** Decides MKCOL, DELETE, MOVE and COPY. Replicas need a record for each inode, so a large folder takes several commands. */
final class TreeRules {
    /** The most inodes that one command deletes or copies. */
    static final int MAX_BATCH_INODES = 200;

    /** This limit is twice the depth that a path can name. */
    private static final int MAX_DEPTH = TreePaths.MAX_BYTES;

    private TreeRules() {}

    static Decision makeFolder(MakeFolder command, DavContext context) {
        ResolvedPath resolved = context.find(command.getPath());
        return context.unless(
                context.checkUsable(resolved)
                        .or(() -> DavContext.when(
                                resolved.exists(), FolderProblems.PATH_EXISTS, "/%s exists already", resolved.path()))
                        .or(() -> context.checkConditions(resolved))
                        .or(() -> context.checkLocksToWrite(resolved)),
                () -> {
                    TemporaryFiles.create(
                            Inodes.withPermissions(context.blank(Kind.FOLDER), command.getPermissions()),
                            resolved,
                            command.getNonce(),
                            context);
                    return new PathChanged(true, false, null, List.of());
                });
    }

    static Decision delete(DeletePath command, DavContext context) {
        ResolvedPath resolved = context.find(command.getPath());
        return context.unless(
                context.checkExists(resolved)
                        .or(() -> DavContext.when(
                                resolved.path().isEmpty(),
                                NOT_POSSIBLE_THERE,
                                "the top of a fileset goes only with fs remove"))
                        .or(() -> context.checkConditions(resolved))
                        .or(() -> context.checkLocksToRemove(resolved)),
                () -> {
                    if (UploadRules.spares(resolved, command.getClient(), context)) {
                        UploadRules.close(resolved.found(), context);
                        return new FileSpared();
                    }
                    VacatedNames.record(resolved, null, context);
                    return clear(resolved, context).orElseGet(() -> {
                        WriteLockRules.leave(resolved, context);
                        return new PathChanged(false, false, null, List.of());
                    });
                });
    }

    static Decision transfer(TransferPath command, DavContext context) {
        ResolvedPath from = context.find(command.getPath());
        ResolvedPath to = destination(command, from, context);
        return context.unless(
                context.checkExists(from)
                        .or(() -> DavContext.when(
                                TreePaths.isWithin(to.path(), from.path())
                                        || TreePaths.isWithin(from.path(), to.path()),
                                NOT_POSSIBLE_THERE,
                                "/%s and /%s are the same, or one lies in the other",
                                from.path(),
                                to.path()))
                        .or(() -> context.checkUsable(to))
                        .or(() -> DavContext.tooLong(
                                context.thirdEdition
                                        && !PathLengths.fits(from.found(), from.path(), to.path(), context.view),
                                to.path()))
                        .or(() -> context.checkConditions(from))
                        .or(() -> DavContext.when(
                                to.exists() && !command.getOverwrite(),
                                FolderProblems.PRECONDITION_FAILED,
                                "/%s exists, and the request does not allow overwriting it",
                                to.path()))
                        .or(() -> command.getMove() ? context.checkLocksToRemove(from) : Optional.empty())
                        .or(() -> to.exists() && (to.isFolder() || from.isFolder())
                                ? context.checkLocksToRemove(to)
                                : context.checkLocksToWrite(to)),
                () -> {
                    if (!command.getMove()) {
                        noteBackup(from, to, context);
                    }
                    return Inodes.isFile(from.inode())
                                    && (Inodes.isFile(to.inode()) || context.saves.vacated(to) != null)
                            ? saveOver(command, from, to, context)
                            : replace(command, from, to, context);
                });
    }

    static Decision copyMembers(CopyMembers command, DavContext context) {
        FolderCopy copy = command.getCopy();
        Inode target = context.tree.inode(copy.getTarget());
        if (target == null || context.tree.mayBeWithin(target.getId(), copy.getSource())) {
            return Decision.refuse(
                    FolderProblems.NO_PARENT,
                    "the copy was deleted or moved while it was being made, or lies too deep");
        }
        String path = context.tree.pathOf(target);
        List<Inode> members = FolderTables.members(context.view, copy.getSource(), copy.getAfter(), MAX_BATCH_INODES);
        return context.unless(
                context.checkLocks(path)
                        .or(() -> context.thirdEdition ? incomplete(copy, path, members, context) : Optional.empty()),
                () -> {
                    List<FolderCopy> left = new ArrayList<>();
                    if (members.size() == MAX_BATCH_INODES) {
                        left.add(new FolderCopy(
                                copy.getSource(),
                                copy.getTarget(),
                                members.get(MAX_BATCH_INODES - 1).getName()));
                    }
                    for (Inode member : members) {
                        if (context.tree.child(target.getId(), member.getName()) == null) {
                            left.addAll(copy(
                                    member, new Slot(target.getId(), member.getName()), command.getNonce(), context));
                        }
                    }
                    return new PathChanged(true, false, null, left);
                });
    }

    /** Resolves the destination. A move to another Unicode form of the same name gives the file that spelling. */
    private static ResolvedPath destination(TransferPath command, ResolvedPath from, DavContext context) {
        ResolvedPath to = context.find(command.getTo());
        return context.thirdEdition
                        && command.getMove()
                        && to.parent() != null
                        && to.path().equals(from.path())
                ? new ResolvedPath(
                        TreePaths.join(TreePaths.parentOf(to.path()), TreePaths.nameOf(command.getTo())),
                        to.parent(),
                        null)
                : to;
    }

    /** An editor that copies a file to a name such as {@code plan.txt~} is about to write over it. */
    private static void noteBackup(ResolvedPath from, ResolvedPath to, DavContext context) {
        if (Inodes.isFile(from.inode())
                && context.saves.at(from) == null
                && TemporaryFiles.isExtension(
                        TreePaths.nameOf(to.path()), from.found().getName())) {
            context.saves.open(context.saves.step(SaveStage.COPIED, from.found(), true));
        }
    }

    /** Returns the reason, if there is one, why the copy cannot get all of these members. */
    private static Optional<Refusal> incomplete(FolderCopy copy, String path, List<Inode> members, DavContext context) {
        return DavContext.when(
                        context.tree.inode(copy.getSource()) == null
                                || members.stream()
                                        .anyMatch(member ->
                                                context.tree.child(copy.getTarget(), member.getName()) != null),
                        FolderProblems.CHANGED_ELSEWHERE,
                        "the copy at /%s is incomplete, because somebody has deleted its original or written into it",
                        path)
                .or(() -> DavContext.tooLong(
                        members.stream().anyMatch(member -> !PathLengths.fits(TreePaths.join(path, member.getName()))),
                        path));
    }

    /** Moves or copies a file over one that has, or just had, the name. Programs save that way, so it is one update. */
    private static PathChanged saveOver(TransferPath command, ResolvedPath from, ResolvedPath to, DavContext context) {
        OpenSave vacated = context.saves.vacated(to);
        if (command.getMove()
                && vacated != null
                && vacated.getFile().getId() == from.found().getId()) {
            VacatedNames.bringBack(vacated, to, false, command.getNonce(), context);
            WriteLockRules.leave(from, context);
            return new PathChanged(!to.exists(), false, null, List.of());
        }
        FileOverwrite overwrite = new FileOverwrite(to, command.getNonce(), context);
        Inode saved = overwrite.with(from.found());
        PropertyRules.copy(from.found(), saved, context);
        if (command.getMove()) {
            VacatedNames.record(from, TreePaths.nameOf(to.path()), context);
            context.delete(from.found());
            WriteLockRules.leave(from, context);
        }
        return overwrite.answer(saved);
    }

    private static SpecificRecord replace(
            TransferPath command, ResolvedPath from, ResolvedPath to, DavContext context) {
        Slot slot = to.slot();
        if (to.exists()) {
            Optional<SpecificRecord> stopped = clear(to, context);
            if (stopped.isPresent()) {
                return stopped.get();
            }
            context.locks.below(to.path()).forEach(lock -> WriteLockRules.end(lock, context));
        }
        if (!command.getMove()) {
            return new PathChanged(!to.exists(), false, null, copy(from.found(), slot, command.getNonce(), context));
        }
        VacatedNames.record(from, slot.getName(), context);
        context.tree.close(from.found());
        context.tree.modify(Inodes.rename(from.found(), slot.getParent(), slot.getName()));
        WriteLockRules.leave(from, context);
        return new PathChanged(!to.exists(), false, null, List.of());
    }

    private static List<FolderCopy> copy(Inode source, Slot slot, String nonce, DavContext context) {
        Inode copy = context.create(source, slot, nonce);
        PropertyRules.copy(source, copy, context);
        return context.tree.hasChildren(source) ? List.of(new FolderCopy(source.getId(), copy.getId(), "")) : List.of();
    }

    /** Deletes members before their folders. Returns the command's answer if the path is not free yet. */
    private static Optional<SpecificRecord> clear(ResolvedPath resolved, DavContext context) {
        Deque<Inode> open = new ArrayDeque<>(List.of(resolved.found()));
        String after = "";
        for (int deleted = 0; !open.isEmpty(); ) {
            if (deleted == MAX_BATCH_INODES) {
                return Optional.of(new PathChanged(false, true, null, List.of()));
            }
            if (open.size() > MAX_DEPTH) {
                return Optional.of(NOT_POSSIBLE_THERE.refusal(
                        "/%s is over %d folders deep; move its lower part up first", resolved.path(), MAX_DEPTH));
            }
            List<Inode> next = Inodes.isFolder(open.element())
                    ? FolderTables.members(context.view, open.element().getId(), after, 1)
                    : List.of();
            if (next.isEmpty()) {
                after = open.element().getName();
                context.delete(open.pop());
                deleted++;
            } else {
                after = "";
                open.push(next.get(0));
            }
        }
        return Optional.empty();
    }
}
