package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.FolderProblems.NOT_POSSIBLE_THERE;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.CopyMembers;
import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.FolderCopy;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.MakeFolder;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.Slot;
import io.waybill.avro.fs.TransferPath;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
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
                    visit.create(
                            Inodes.withPermissions(visit.blank(Kind.FOLDER), command.getPermissions()),
                            place.slot(),
                            command.getNonce());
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
                () -> clear(place, visit).orElseGet(() -> {
                    unlock(place, visit);
                    return new PathChanged(false, false, null, List.of());
                }));
    }

    static Decision transfer(TransferPath command, Visit visit) {
        Place from = visit.find(command.getPath());
        Place to = visit.find(command.getTo());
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
                () -> Inodes.isFile(from.inode()) && Inodes.isFile(to.inode())
                        ? saveOver(command, from, to, visit)
                        : replace(command, from, to, visit));
    }

    static Decision copyMembers(CopyMembers command, Visit visit) {
        FolderCopy copy = command.getCopy();
        Inode target = visit.tree.inode(copy.getTarget());
        if (target == null || visit.tree.mayBeWithin(target.getId(), copy.getSource())) {
            return Decision.refuse(
                    FolderProblems.NO_PARENT,
                    "the copy was deleted or moved while it was being made, or lies too deep");
        }
        return visit.unless(visit.barredAt(visit.tree.pathOf(target)), () -> {
            List<Inode> members = FolderTables.members(visit.view, copy.getSource(), copy.getAfter(), STEP);
            List<FolderCopy> left = new ArrayList<>();
            if (members.size() == STEP) {
                left.add(new FolderCopy(
                        copy.getSource(),
                        copy.getTarget(),
                        members.get(STEP - 1).getName()));
            }
            for (Inode member : members) {
                if (visit.tree.child(target.getId(), member.getName()) == null) {
                    left.addAll(copy(member, new Slot(target.getId(), member.getName()), command.getNonce(), visit));
                }
            }
            return new PathChanged(true, false, null, left);
        });
    }

    /** That is how many programs save, so it is one update of the file that has the name. */
    private static PathChanged saveOver(TransferPath command, Place from, Place to, Visit visit) {
        Inode saved = SaveRules.overwrite(to, from.found(), command.getNonce(), visit);
        PropertyRules.copy(from.found(), saved, visit);
        if (command.getMove()) {
            visit.delete(from.found());
            unlock(from, visit);
        }
        return SaveRules.changed(to, saved, visit);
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
        visit.tree.close(from.found());
        visit.tree.modify(Inodes.rename(from.found(), slot.getParent(), slot.getName()));
        unlock(from, visit);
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

    /** A lock is on a path, and does not go along with what leaves it. */
    private static void unlock(Place left, Visit visit) {
        Stream.concat(visit.locks.at(left.path()).stream(), visit.locks.below(left.path()).stream())
                .forEach(lock -> WriteLockRules.end(lock, visit));
    }
}
