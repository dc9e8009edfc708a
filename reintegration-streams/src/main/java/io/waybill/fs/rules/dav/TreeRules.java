package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.FolderProblems.NOT_POSSIBLE_THERE;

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
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import io.waybill.fs.rules.PathLengths;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;

/** Makes, deletes, moves and copies. Replicas need a record for each inode, so a large folder takes several commands. */
final class TreeRules {
    /** The most inodes that one command deletes or copies. */
    static final int STEP = 200;

    /** Twice as deep as a path can name. */
    private static final int MAX_DEPTH = TreePaths.MAX_BYTES;

    private TreeRules() {}

    static Decision makeFolder(MakeFolder command, Visit visit) {
        Place place = visit.find(command.getPath());
        return visit.unless(
                visit.unusable(place)
                        .or(() -> Visit.when(
                                place.exists(), FolderProblems.PATH_EXISTS, "/%s exists already", place.path()))
                        .or(() -> visit.unexpected(place))
                        .or(() -> visit.barredFromWriting(place)),
                () -> {
                    TemporaryFiles.create(
                            Inodes.withPermissions(visit.blank(Kind.FOLDER), command.getPermissions()),
                            place,
                            command.getNonce(),
                            visit);
                    return new PathChanged(true, false, null, List.of());
                });
    }

    static Decision delete(DeletePath command, Visit visit) {
        Place place = visit.find(command.getPath());
        return visit.unless(
                visit.missing(place)
                        .or(() -> Visit.when(
                                place.path().isEmpty(),
                                NOT_POSSIBLE_THERE,
                                "the top of a fileset goes only with fs remove"))
                        .or(() -> visit.unexpected(place))
                        .or(() -> visit.barredFromRemoving(place)),
                () -> {
                    if (UploadRules.spares(place, command.getClient(), visit)) {
                        UploadRules.close(place.found(), visit);
                        return new FileSpared();
                    }
                    VacatedNames.note(place, null, visit);
                    return clear(place, visit).orElseGet(() -> {
                        WriteLockRules.leave(place, visit);
                        return new PathChanged(false, false, null, List.of());
                    });
                });
    }

    static Decision transfer(TransferPath command, Visit visit) {
        Place from = visit.find(command.getPath());
        Place to = destination(command, from, visit);
        return visit.unless(
                visit.missing(from)
                        .or(() -> Visit.when(
                                TreePaths.isWithin(to.path(), from.path())
                                        || TreePaths.isWithin(from.path(), to.path()),
                                NOT_POSSIBLE_THERE,
                                "/%s and /%s are the same, or one lies in the other",
                                from.path(),
                                to.path()))
                        .or(() -> visit.unusable(to))
                        .or(() -> Visit.tooLong(
                                visit.thirdEdition
                                        && !PathLengths.fits(from.found(), from.path(), to.path(), visit.view),
                                to.path()))
                        .or(() -> visit.unexpected(from))
                        .or(() -> Visit.when(
                                to.exists() && !command.getOverwrite(),
                                FolderProblems.PRECONDITION_FAILED,
                                "/%s exists, and the request does not allow overwriting it",
                                to.path()))
                        .or(() -> command.getMove() ? visit.barredFromRemoving(from) : Optional.empty())
                        .or(() -> to.exists() && (to.isFolder() || from.isFolder())
                                ? visit.barredFromRemoving(to)
                                : visit.barredFromWriting(to)),
                () -> {
                    if (!command.getMove()) {
                        noteBackup(from, to, visit);
                    }
                    return Inodes.isFile(from.inode()) && (Inodes.isFile(to.inode()) || visit.saves.vacated(to) != null)
                            ? saveOver(command, from, to, visit)
                            : replace(command, from, to, visit);
                });
    }

    static Decision copyMembers(CopyMembers command, Visit visit) {
        FolderCopy copy = command.getCopy();
        Inode target = visit.tree.inode(copy.getTarget());
        if (target == null || visit.tree.mayBeWithin(target.getId(), copy.getSource())) {
            return Decision.refuse(
                    FolderProblems.NO_PARENT,
                    "the copy was deleted or moved while it was being made, or lies too deep");
        }
        String path = visit.tree.pathOf(target);
        List<Inode> members = FolderTables.members(visit.view, copy.getSource(), copy.getAfter(), STEP);
        return visit.unless(
                visit.barredAt(path)
                        .or(() -> visit.thirdEdition ? incomplete(copy, path, members, visit) : Optional.empty()),
                () -> {
                    List<FolderCopy> left = new ArrayList<>();
                    if (members.size() == STEP) {
                        left.add(new FolderCopy(
                                copy.getSource(),
                                copy.getTarget(),
                                members.get(STEP - 1).getName()));
                    }
                    for (Inode member : members) {
                        if (visit.tree.child(target.getId(), member.getName()) == null) {
                            left.addAll(copy(
                                    member, new Slot(target.getId(), member.getName()), command.getNonce(), visit));
                        }
                    }
                    return new PathChanged(true, false, null, left);
                });
    }

    /** A move to another Unicode form of the same name gives the file that spelling. */
    private static Place destination(TransferPath command, Place from, Visit visit) {
        Place to = visit.find(command.getTo());
        return visit.thirdEdition
                        && command.getMove()
                        && to.parent() != null
                        && to.path().equals(from.path())
                ? new Place(
                        TreePaths.join(TreePaths.parentOf(to.path()), TreePaths.nameOf(command.getTo())),
                        to.parent(),
                        null)
                : to;
    }

    /** An editor that copies a file to a name such as {@code plan.txt~} is about to write over it. */
    private static void noteBackup(Place from, Place to, Visit visit) {
        if (Inodes.isFile(from.inode())
                && visit.saves.at(from) == null
                && TemporaryFiles.isExtension(
                        TreePaths.nameOf(to.path()), from.found().getName())) {
            visit.saves.open(visit.saves.step(SaveStage.COPIED, from.found(), true));
        }
    }

    /** Why the copy could not have all of these members. */
    private static Optional<Refusal> incomplete(FolderCopy copy, String path, List<Inode> members, Visit visit) {
        return Visit.when(
                        visit.tree.inode(copy.getSource()) == null
                                || members.stream()
                                        .anyMatch(
                                                member -> visit.tree.child(copy.getTarget(), member.getName()) != null),
                        FolderProblems.CHANGED_ELSEWHERE,
                        "the copy at /%s is incomplete, because somebody has deleted its original or written into it",
                        path)
                .or(() -> Visit.tooLong(
                        members.stream().anyMatch(member -> !PathLengths.fits(TreePaths.join(path, member.getName()))),
                        path));
    }

    /** That is how many programs save, so it is one update of the file that has the name, or had it a moment ago. */
    private static PathChanged saveOver(TransferPath command, Place from, Place to, Visit visit) {
        OpenSave vacated = visit.saves.vacated(to);
        if (command.getMove()
                && vacated != null
                && vacated.getFile().getId() == from.found().getId()) {
            VacatedNames.bringBack(vacated, to, false, command.getNonce(), visit);
            WriteLockRules.leave(from, visit);
            return new PathChanged(!to.exists(), false, null, List.of());
        }
        Overwrite overwrite = new Overwrite(to, command.getNonce(), visit);
        Inode saved = overwrite.with(from.found());
        PropertyRules.copy(from.found(), saved, visit);
        if (command.getMove()) {
            VacatedNames.note(from, TreePaths.nameOf(to.path()), visit);
            visit.delete(from.found());
            WriteLockRules.leave(from, visit);
        }
        return overwrite.answer(saved);
    }

    private static SpecificRecord replace(TransferPath command, Place from, Place to, Visit visit) {
        Slot slot = to.slot();
        if (to.exists()) {
            Optional<SpecificRecord> stopped = clear(to, visit);
            if (stopped.isPresent()) {
                return stopped.get();
            }
            visit.locks.below(to.path()).forEach(lock -> WriteLockRules.end(lock, visit));
        }
        if (!command.getMove()) {
            return new PathChanged(!to.exists(), false, null, copy(from.found(), slot, command.getNonce(), visit));
        }
        VacatedNames.note(from, slot.getName(), visit);
        visit.tree.close(from.found());
        visit.tree.modify(Inodes.rename(from.found(), slot.getParent(), slot.getName()));
        WriteLockRules.leave(from, visit);
        return new PathChanged(!to.exists(), false, null, List.of());
    }

    private static List<FolderCopy> copy(Inode source, Slot slot, String nonce, Visit visit) {
        Inode copy = visit.create(source, slot, nonce);
        PropertyRules.copy(source, copy, visit);
        return visit.tree.hasChildren(source) ? List.of(new FolderCopy(source.getId(), copy.getId(), "")) : List.of();
    }

    /** Deletes members before their folders. Returns the command's answer if the place is not free yet. */
    private static Optional<SpecificRecord> clear(Place place, Visit visit) {
        Deque<Inode> open = new ArrayDeque<>(List.of(place.found()));
        String after = "";
        for (int deleted = 0; !open.isEmpty(); ) {
            if (deleted == STEP) {
                return Optional.of(new PathChanged(false, true, null, List.of()));
            }
            if (open.size() > MAX_DEPTH) {
                return Optional.of(NOT_POSSIBLE_THERE.refusal(
                        "/%s is over %d folders deep; move its lower part up first", place.path(), MAX_DEPTH));
            }
            List<Inode> next = Inodes.isFolder(open.element())
                    ? FolderTables.members(visit.view, open.element().getId(), after, 1)
                    : List.of();
            if (next.isEmpty()) {
                after = open.element().getName();
                visit.delete(open.pop());
                deleted++;
            } else {
                after = "";
                open.push(next.get(0));
            }
        }
        return Optional.empty();
    }
}
