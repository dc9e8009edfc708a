package io.waybill.fs;

import static io.waybill.fs.FolderTables.CONFLICTS;
import static io.waybill.fs.FolderTables.ENTRIES;
import static io.waybill.fs.FolderTables.GRAVES;
import static io.waybill.fs.FolderTables.MERGERS;
import static io.waybill.fs.FolderTables.SLOTS;
import static io.waybill.fs.FolderTables.entryKey;
import static io.waybill.fs.FolderTables.row;
import static io.waybill.fs.Inodes.ROOT;
import static io.waybill.fs.Inodes.idOf;
import static io.waybill.fs.Inodes.isFolder;
import static io.waybill.fs.Inodes.slotOf;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.ConflictClosed;
import io.waybill.avro.fs.ConflictFound;
import io.waybill.avro.fs.ConflictKind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Merged;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The tree as it will be after the events that a rule has decided on so far. It writes no state. */
final class Draft {
    private final View view;
    private final String replica;
    private final Map<Long, @Nullable Inode> inodes = new HashMap<>();
    private final Map<Slot, @Nullable Inode> slots = new HashMap<>();
    private final List<SpecificRecord> events = new ArrayList<>();
    private final Set<Long> merged = new HashSet<>();

    Draft(View view, String replica) {
        this.view = view;
        this.replica = replica;
    }

    List<SpecificRecord> events() {
        return events;
    }

    /** Takes back all that has been decided. */
    void discard() {
        inodes.clear();
        slots.clear();
        merged.clear();
        events.clear();
    }

    /** The id that the fileset uses for one that a replica has made. */
    long resolve(long given) {
        long id = given;
        for (Merged merger = view.get(row(MERGERS, view, id));
                merger != null;
                merger = view.get(row(MERGERS, view, id))) {
            id = merger.getInto();
        }
        return id;
    }

    @Nullable
    Inode inode(long id) {
        if (inodes.containsKey(id)) {
            return inodes.get(id);
        }
        Slot slot = view.get(row(SLOTS, view, id));
        return slot == null ? null : view.get(entryKey(view, slot.getParent(), slot.getName()));
    }

    @Nullable
    Inode child(long parent, String name) {
        Slot slot = new Slot(parent, name);
        return slots.containsKey(slot) ? slots.get(slot) : view.get(entryKey(view, parent, name));
    }

    /** Whether this draft has added the inode, or merged it into another. */
    boolean hasPlaced(long id) {
        return inodes.get(id) != null || merged.contains(id);
    }

    @Nullable
    Inode grave(long id) {
        return view.get(row(GRAVES, view, id));
    }

    @Nullable
    Inode find(String path) {
        Inode found = null;
        for (String name : path.split("/", -1)) {
            found = child(found == null ? ROOT : found.getId(), name);
            if (found == null) {
                return null;
            }
        }
        return found;
    }

    /** It sees what was stored before the draft. */
    boolean hasChildren(Inode folder) {
        Key<Inode> children = row(ENTRIES, view, folder.getId());
        return isFolder(folder) && !view.scan(children, children, 1).isEmpty();
    }

    /** Whether the first is the second, or lies below it. */
    boolean isWithin(long id, long folder) {
        for (Inode at = inode(id); at != null; at = inode(at.getParent())) {
            if (at.getId() == folder) {
                return true;
            }
        }
        return false;
    }

    String pathOf(Inode inode) {
        return pathOf(inode.getParent(), inode.getName());
    }

    /** Moves can nest folders without limit, so a path that no system could open loses its start. */
    String pathOf(long parent, String name) {
        String path = name;
        for (Inode at = inode(parent); at != null && path.length() <= TreePaths.MAX_BYTES; at = inode(at.getParent())) {
            path = at.getName() + "/" + path;
        }
        return path;
    }

    void modify(Modification record) {
        Inode before = record.getBefore();
        Inode after = record.getAfter();
        events.add(new Modified(
                replica,
                record,
                pathOf(requireNonNullElse(after, before)),
                record.getOperation() == Operation.RENAME ? pathOf(before) : null));
        if (before != null) {
            slots.put(slotOf(before), null);
        }
        if (after != null) {
            slots.put(slotOf(after), after);
        }
        inodes.put(idOf(record), after);
    }

    void merge(long id, Inode into) {
        events.add(new Merged(id, into.getId()));
        merged.add(id);
    }

    void conflict(ConflictKind kind, Inode winner, Inode subject, @Nullable Slot wanted) {
        events.add(new ConflictFound(new Conflict(kind, view.now(), replica, winner.getId(), subject.getId(), wanted)));
    }

    /** Closes the conflict about an inode, if it has one. */
    void close(Inode subject) {
        if (view.get(row(CONFLICTS, view, subject.getId())) != null) {
            events.add(new ConflictClosed(subject.getId()));
        }
    }

    /** A free name beside that inode. */
    String conflictName(Inode taken) {
        return IntStream.iterate(1, attempt -> attempt + 1)
                .mapToObj(attempt -> ConflictNames.of(taken.getName(), replica, view.now(), attempt))
                .filter(name -> child(taken.getParent(), name) == null)
                .findFirst()
                .orElseThrow();
    }
}
