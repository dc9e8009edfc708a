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

/** Inodes by id and by place. While changes are put in one by one, two may claim a place for a moment. */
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

    /** A view, in no order. */
    public Collection<Inode> children(long folder) {
        return children.getOrDefault(folder, Map.of()).values();
    }

    /** A view, in no order. */
    public Collection<Inode> all() {
        return byId.values();
    }

    /** How many inodes are not folders. */
    public long files() {
        return files;
    }

    public int subfolders(long folder) {
        return subfolders.getOrDefault(folder, 0);
    }

    /** Visits all below a folder, each folder before what is in it. */
    public void forEachBelow(long folder, Consumer<Inode> visitor) {
        for (Deque<Inode> ahead = new ArrayDeque<>(children(folder)); !ahead.isEmpty(); ) {
            Inode next = ahead.remove();
            visitor.accept(next);
            ahead.addAll(children(next.getId()));
        }
    }

    /** The inode and all below it, each folder after what is in it. It leaves out what fails the test, with all below that. */
    public List<Inode> bottomUp(Inode top, Predicate<Inode> taken) {
        Deque<Inode> found = new ArrayDeque<>();
        for (Deque<Inode> ahead = new ArrayDeque<>(List.of(top)); !ahead.isEmpty(); ) {
            Inode next = ahead.pop();
            if (taken.test(next)) {
                found.push(next);
                children(next.getId()).forEach(ahead::push);
            }
        }
        return List.copyOf(found);
    }

    /** The inode and the folders above it, upwards. Null if they do not reach the top. */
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

    /** Null removes it. */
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
