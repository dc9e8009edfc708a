package io.waybill.intermezzo.catalog;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.fs.Slot;
import io.waybill.avro.intermezzo.LocalAttributes;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.fs.rules.state.Inodes;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.LongConsumer;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The inodes that a cache holds, and its log of unsent changes. For each changed inode the log keeps only the version
 * that the change started from, so changes that undo each other cancel, and a hundred saves of a file are one record.
 */
public final class CacheIndex {
    private final InodeTree tree = new InodeTree();
    private final Map<Long, Stamp> stamps = new HashMap<>();
    private final Map<Long, Optional<Inode>> expected = new LinkedHashMap<>();

    /** Unsent deletions by folder and name, so that a name that comes back is the same inode. */
    private final Map<Slot, Inode> vacated = new HashMap<>();

    private final Set<Long> links = new HashSet<>();
    private final IgnoredInodes ignored = new IgnoredInodes();
    private final InodeNumbers numbers;
    private final RandomGenerator random;
    private final LongConsumer changed;

    CacheIndex(RandomGenerator random, LongConsumer changed) {
        this.random = random;
        this.changed = changed;
        numbers = new InodeNumbers(changed);
    }

    public InodeNumbers numbers() {
        return numbers;
    }

    public IgnoredInodes ignored() {
        return ignored;
    }

    /** Returns a random id, which also serves as an inode number. */
    public long newId() {
        return random.nextLong(2, Long.MAX_VALUE);
    }

    public InodeTree tree() {
        return tree;
    }

    public @Nullable Stamp stamp(long id) {
        return stamps.get(id);
    }

    public void setStamp(long id, @Nullable Stamp stamp) {
        stamps.compute(id, (same, old) -> stamp);
        changed.accept(id);
    }

    public boolean isUnsent(long id) {
        return expected.containsKey(id);
    }

    /** Returns a live view of the ids with unsent changes. */
    public Set<Long> unsent() {
        return expected.keySet();
    }

    /** Returns the id for a new inode, which is that of an unsent deletion of the same name and kind if there is one. */
    public long idFor(long parent, String name, Kind kind) {
        Inode gone = vacated.remove(new Slot(parent, name));
        return gone != null && gone.getKind() == kind && isUnsent(gone.getId()) && tree.get(gone.getId()) == null
                ? gone.getId()
                : newId();
    }

    /** Applies a local change and logs it for sending. A null inode is a deletion. */
    public void log(long id, @Nullable Inode inode) {
        Inode start = expectedOf(id);
        set(id, inode);
        expect(id, start);
    }

    /** Marks a new file's record as a link. The fileset still treats it as a separate file. */
    public void noteLink(long id) {
        links.add(id);
    }

    /** Applies a change without logging it, because the fileset has it already or need not know of it. */
    public void set(long id, @Nullable Inode inode) {
        ignored.remove(id);
        tree.set(id, inode);
        if (inode == null) {
            stamps.remove(id);
            numbers.set(id, null);
        }
        changed.accept(id);
    }

    void forget(long id) {
        set(id, null);
        expect(id, null);
    }

    /** Records which version the fileset is believed to have. If the cache has the same, nothing is left to send. */
    public void expect(long id, @Nullable Inode start) {
        if (Objects.equals(start, tree.get(id))) {
            expected.remove(id);
            links.remove(id);
        } else {
            expected.put(id, Optional.ofNullable(start));
        }
        if (start != null && tree.get(id) == null) {
            vacated.put(Inodes.slotOf(start), start);
        } else if (expected.isEmpty()) {
            vacated.clear();
        }
        changed.accept(id);
    }

    public @Nullable Inode expectedOf(long id) {
        Optional<Inode> start = expected.get(id);
        return start == null ? tree.get(id) : start.orElse(null);
    }

    /** Moves a file to another id, and logs both ids as changed. Programs see no difference. */
    void changeId(long from, long to) {
        Inode inode = requireNonNull(tree.get(from));
        Stamp stamp = stamps.get(from);
        LocalAttributes attributes = numbers.of(inode);
        log(from, null);
        log(to, Inodes.withId(inode, to));
        setStamp(to, stamp);
        numbers.set(to, stamp == null ? attributes : null);
    }

    /** Turns the log into records, leaving out the {@code withheld} inodes. */
    public List<Modification> plan(Set<Long> withheld) {
        Map<Long, ModificationPlanner.Change> changes = new LinkedHashMap<>();
        expected.forEach(
                (id, start) -> changes.put(id, new ModificationPlanner.Change(start.orElse(null), tree.get(id))));
        changes.keySet().removeAll(withheld);
        return ModificationPlanner.plan(changes, tree).stream()
                .map(record -> record.getOperation() == Operation.CREATE && links.contains(Inodes.idOf(record))
                        ? new Modification(Operation.LINK, null, record.getAfter())
                        : record)
                .toList();
    }

    /** Adds to {@code given} each unsent inode that is not a deletion, and the deleted folders that these have yet to leave. */
    public Set<Long> withAllButDeletions(Set<Long> given) {
        Set<Long> withheld = new HashSet<>(given);
        unsent().stream().filter(id -> tree.get(id) != null).forEach(withheld::add);
        for (long id : List.copyOf(withheld)) {
            Inode was = expectedOf(id);
            while (was != null && isUnsent(was.getParent()) && withheld.add(was.getParent())) {
                was = expectedOf(was.getParent());
            }
        }
        return withheld;
    }

    /** Logs as new each folder that holds unsent work, and that the given tree lacks. */
    public void logMissingFolders(InodeTree remote) {
        Set<Long> climbed = new HashSet<>();
        for (long id : List.copyOf(unsent())) {
            for (Inode at = tree.get(id); at != null && climbed.add(at.getId()); at = tree.get(at.getParent())) {
                if (!isUnsent(at.getId()) && remote.get(at.getId()) == null) {
                    expect(at.getId(), null);
                }
            }
        }
    }

    /** Takes back logged content that can no longer be supplied. If the file is still there, a scan logs it again. */
    public void withdraw(long id, Blob content) {
        Inode inode = tree.get(id);
        Inode start = expectedOf(id);
        if (inode != null && inode.getContent().equals(content)) {
            log(id, start == null || start.getContent().equals(content) ? null : Inodes.filled(inode, start));
            setStamp(id, null);
        }
    }
}
