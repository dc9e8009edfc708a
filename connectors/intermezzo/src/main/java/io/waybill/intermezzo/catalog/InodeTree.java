package io.waybill.intermezzo.catalog;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.state.Inodes;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Indexes inodes by id, and by folder and name. During a series of changes, two inodes may briefly claim one name. */
public final class InodeTree {
    private final Map<Long, Inode> byId = new HashMap<>();
    private final Map<Long, Map<String, Inode>> children = new HashMap<>();
    private final Map<Long, Integer> subfolders = new HashMap<>();
    private long files;

    public @Nullable Inode get(long id) {
        return byId.get(id);
    }

    public @Nullable Inode child(long folder, String name) {
        return children.getOrDefault(folder, Map.of()).get(name);
    }

    /** Returns a live, unordered view. */
    public Collection<Inode> children(long folder) {
        return children.getOrDefault(folder, Map.of()).values();
    }

    /** Returns a live, unordered view. */
    public Collection<Inode> all() {
        return byId.values();
    }

    /** Counts the inodes that are not folders. */
    public long files() {
        return files;
    }

    public int subfolders(long folder) {
        return subfolders.getOrDefault(folder, 0);
    }

    /** Visits everything below a folder, parents before children. */
    public void forEachBelow(long folder, Consumer<Inode> visitor) {
        for (Deque<Inode> queue = new ArrayDeque<>(children(folder)); !queue.isEmpty(); ) {
            Inode next = queue.remove();
            visitor.accept(next);
            queue.addAll(children(next.getId()));
        }
    }

    /** Lists an inode and everything below it, children before parents. A subtree whose top fails the test is skipped. */
    public List<Inode> bottomUp(Inode top, Predicate<Inode> taken) {
        Deque<Inode> found = new ArrayDeque<>();
        for (Deque<Inode> queue = new ArrayDeque<>(List.of(top)); !queue.isEmpty(); ) {
            Inode next = queue.pop();
            if (taken.test(next)) {
                found.push(next);
                children(next.getId()).forEach(queue::push);
            }
        }
        return List.copyOf(found);
    }

    /** Lists an inode and the folders above it, upwards. Returns null if they do not reach the root. */
    public @Nullable List<Inode> ancestry(long id) {
        List<Inode> chain = new ArrayList<>();
        for (long at = id; at != Inodes.ROOT; ) {
            Inode inode = byId.get(at);
            if (inode == null || chain.size() > byId.size()) {
                return null;
            }
            chain.add(inode);
            at = inode.getParent();
        }
        return chain;
    }

    public boolean isWithin(long id, long folder) {
        return requireNonNullElse(ancestry(id), List.<Inode>of()).stream().anyMatch(inode -> inode.getId() == folder);
    }

    public String pathOf(long id) {
        Deque<String> names = new ArrayDeque<>();
        requireNonNull(ancestry(id), "an inode is not connected to the top")
                .forEach(inode -> names.push(inode.getName()));
        return String.join("/", names);
    }

    /** Stores an inode, or removes the id if the inode is null. */
    public void set(long id, @Nullable Inode inode) {
        Inode old = inode == null ? byId.remove(id) : byId.put(id, inode);
        if (old != null) {
            count(old, -1);
            children.computeIfPresent(old.getParent(), (parent, names) -> {
                names.computeIfPresent(old.getName(), (name, holder) -> holder.getId() == id ? null : holder);
                return names.isEmpty() ? null : names;
            });
        }
        if (inode != null) {
            count(inode, 1);
            children.computeIfAbsent(inode.getParent(), absent -> new HashMap<>())
                    .put(inode.getName(), inode);
        }
    }

    private void count(Inode inode, int sign) {
        if (Inodes.isFolder(inode)) {
            subfolders.merge(inode.getParent(), sign, (had, more) -> had + more == 0 ? null : had + more);
        } else {
            files += sign;
        }
    }
}
