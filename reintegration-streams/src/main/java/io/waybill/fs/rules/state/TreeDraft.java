package io.waybill.fs.rules.state;

import static io.waybill.fs.rules.state.FolderTables.CONFLICTS;
import static io.waybill.fs.rules.state.FolderTables.ENTRIES;
import static io.waybill.fs.rules.state.FolderTables.GRAVES;
import static io.waybill.fs.rules.state.FolderTables.MERGERS;
import static io.waybill.fs.rules.state.FolderTables.SLOTS;
import static io.waybill.fs.rules.state.FolderTables.entryKey;
import static io.waybill.fs.rules.state.FolderTables.row;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.idOf;
import static io.waybill.fs.rules.state.Inodes.isFolder;
import static io.waybill.fs.rules.state.Inodes.slotOf;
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
import io.waybill.avro.fs.StampingStarted;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Collects the events that a rule decides on, and shows the tree as it will be after them. A draft writes no state. */
public final class TreeDraft {
    /** No path is long enough to name anything deeper than this. */
    static final int MAX_DEPTH = TreePaths.MAX_BYTES / 2;

    private static final int MAX_MERGERS = 1024;

    private final View view;
    private final String replica;
    private final boolean bounded;
    private final boolean thirdEdition;
    private final Map<Long, @Nullable Inode> inodes = new HashMap<>();
    private final Map<Slot, @Nullable Inode> slots = new HashMap<>();
    private final List<SpecificRecord> events = new ArrayList<>();
    private final Set<Long> merged = new HashSet<>();

    /** Caches the paths computed since the tree last changed, because each takes a walk to the root. */
    private final Map<Slot, String> paths = new HashMap<>();

    public TreeDraft(Context context, String replica) {
        this(context, replica, context.edition());
    }

    /** Creates a draft for a query, which only reads. */
    public TreeDraft(View view) {
        this(view, "", Edition.NEWEST);
    }

    public TreeDraft(View view, String replica, int edition) {
        this.view = view;
        this.replica = replica;
        bounded = edition >= Edition.SECOND;
        thirdEdition = edition >= Edition.THIRD;
    }

    /** Returns whether a walk of that many steps is over its limit. The first edition of the rules has no limits. */
    public boolean exceeds(int steps, int limit) {
        return bounded && steps > limit;
    }

    public List<SpecificRecord> events() {
        return events;
    }

    /** Adds an event that does not change the tree. */
    public void add(SpecificRecord event) {
        events.add(event);
    }

    /** Turns on {@link ChangeStamps} for the fileset, if they are off. Call this before any event that needs stamps. */
    public void startStamping() {
        if (thirdEdition && !ChangeStamps.areKept(view) && !events.contains(new StampingStarted())) {
            events.add(new StampingStarted());
        }
    }

    /** Discards all the events that have been decided so far. */
    public void discard() {
        paths.clear();
        inodes.clear();
        slots.clear();
        merged.clear();
        events.clear();
    }

    /**
     * Maps an inode id that a replica has made to the id that the fileset uses, by following merges. An existing inode
     * maps to itself, so merges cannot form a cycle. If a chain is too long to follow, the inode counts as deleted, and
     * an edit brings it back.
     */
    public long resolve(long given) {
        Set<Long> passed = new LinkedHashSet<>();
        for (long id = given; passed.add(id); ) {
            Merged merger = view.get(row(MERGERS, view, id));
            if (merger == null || (bounded && inode(id) != null) || exceeds(passed.size(), MAX_MERGERS)) {
                return id;
            }
            id = merger.getInto();
        }
        return passed.stream().filter(id -> inode(id) != null).findFirst().orElse(given);
    }

    public @Nullable Inode inode(long id) {
        if (inodes.containsKey(id)) {
            return inodes.get(id);
        }
        Slot slot = view.get(row(SLOTS, view, id));
        return slot == null ? null : view.get(entryKey(view, slot.getParent(), slot.getName()));
    }

    public @Nullable Inode child(long parent, String name) {
        Slot slot = new Slot(parent, name);
        return slots.containsKey(slot) ? slots.get(slot) : view.get(entryKey(view, parent, name));
    }

    /** Returns whether this draft has added the inode, or merged it into another. */
    public boolean hasPlaced(long id) {
        return inodes.get(id) != null || merged.contains(id);
    }

    @Nullable
    public Inode grave(long id) {
        return view.get(row(GRAVES, view, id));
    }

    @Nullable
    public Inode find(String path) {
        Inode found = null;
        for (String name : path.split("/", -1)) {
            found = child(found == null ? ROOT : found.getId(), name);
            if (found == null) {
                return null;
            }
        }
        return found;
    }

    /** Returns whether a folder has members in the stored state. The draft's own changes are not seen. */
    public boolean hasChildren(Inode folder) {
        Key<Inode> children = row(ENTRIES, view, folder.getId());
        return isFolder(folder) && !view.scan(children, children, 1).isEmpty();
    }

    /** Returns whether the inode {@code id} is the folder, lies below it, or lies too deep to tell. */
    public boolean mayBeWithin(long id, long folder) {
        Set<Long> passed = new HashSet<>();
        for (Inode at = inode(id); at != null; at = inode(at.getParent())) {
            if (at.getId() == folder || !passed.add(at.getId()) || exceeds(passed.size(), MAX_DEPTH)) {
                return true;
            }
        }
        return false;
    }

    public String pathOf(Inode inode) {
        return pathOf(inode.getParent(), inode.getName());
    }

    /** Returns the path of a name. Moves can nest folders without limit, so an overlong path loses its start. */
    public String pathOf(long parent, String name) {
        return paths.computeIfAbsent(new Slot(parent, name), slot -> walkUp(parent, name));
    }

    private String walkUp(long parent, String name) {
        Deque<String> names = new ArrayDeque<>(List.of(name));
        int length = name.length();
        for (Inode at = inode(parent); at != null && length <= TreePaths.MAX_BYTES; at = inode(at.getParent())) {
            names.push(at.getName());
            length += at.getName().length() + 1;
        }
        return String.join("/", names);
    }

    public void modify(Modification record) {
        Inode before = record.getBefore();
        Inode after = record.getAfter();
        startStamping();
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
        paths.clear();
    }

    public void merge(long id, Inode into) {
        startStamping();
        events.add(new Merged(id, into.getId()));
        merged.add(id);
    }

    public void conflict(ConflictKind kind, Inode winner, Inode subject, @Nullable Slot wanted) {
        events.add(new ConflictFound(new Conflict(kind, view.now(), replica, winner.getId(), subject.getId(), wanted)));
    }

    public void close(Inode subject) {
        if (view.get(row(CONFLICTS, view, subject.getId())) != null) {
            events.add(new ConflictClosed(subject.getId()));
        }
    }

    /** Returns whether a new name would have a path within the limit. Editions before the third have no limit. */
    public boolean hasRoomAt(long parent, String name) {
        return !thirdEdition || PathLengths.fits(pathOf(parent, name));
    }

    /** Returns whether the paths of an inode and of everything below it would stay within the limit after a move. */
    public boolean hasRoomFor(Inode inode, long parent, String name) {
        return !thirdEdition || PathLengths.fits(inode, pathOf(inode), pathOf(parent, name), view);
    }

    /** Returns the inode as a conflict copy beside {@code taken}, or in the root if that path would be too long. */
    public Inode conflictCopy(Inode inode, Inode taken) {
        String name = conflictName(taken);
        return hasRoomAt(taken.getParent(), name)
                ? Inodes.moved(inode, taken.getParent(), name)
                : inRoot(inode, taken.getName());
    }

    /** Returns the inode as a conflict copy in the root, private to its owner, since its folders may have been private. */
    public Inode inRoot(Inode inode, String name) {
        int usual = isFolder(inode) || inode.getExecutable() ? 0700 : 0600;
        Inode closed = Inodes.withPermissions(inode, requireNonNullElse(inode.getPermissions(), usual) & 0700);
        return Inodes.moved(closed, ROOT, conflictName(Inodes.moved(inode, ROOT, name)));
    }

    /** Returns a free name for a conflict copy in the folder of {@code taken}. */
    public String conflictName(Inode taken) {
        return IntStream.iterate(1, attempt -> attempt + 1)
                .mapToObj(attempt -> ConflictNames.of(taken.getName(), replica, view.now(), attempt))
                .filter(name -> child(taken.getParent(), name) == null)
                .findFirst()
                .orElseThrow();
    }
}
