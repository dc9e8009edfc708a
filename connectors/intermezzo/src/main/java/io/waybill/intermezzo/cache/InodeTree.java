package io.waybill.intermezzo.cache;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Inode;
import io.waybill.fs.Inodes;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Inodes by id and by place. While changes are put in one by one, two may claim a place for a moment. */
public final class InodeTree {
    private final Map<Long, Inode> byId = new HashMap<>();
    private final Map<Long, Map<String, Inode>> children = new HashMap<>();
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

    /** Visits all below a folder, each folder before what is in it. */
    public void forEachBelow(long folder, Consumer<Inode> visitor) {
        for (Deque<Inode> ahead = new ArrayDeque<>(children(folder)); !ahead.isEmpty(); ) {
            Inode next = ahead.remove();
            visitor.accept(next);
            ahead.addAll(children(next.getId()));
        }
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
        String path = "";
        for (Inode inode : requireNonNull(ancestry(id), "an inode is not connected to the top")) {
            path = path.isEmpty() ? inode.getName() : inode.getName() + "/" + path;
        }
        return path;
    }

    /** Null removes it. */
    public void set(long id, @Nullable Inode inode) {
        Inode old = inode == null ? byId.remove(id) : byId.put(id, inode);
        if (old != null) {
            files -= Inodes.isFolder(old) ? 0 : 1;
            children.computeIfPresent(old.getParent(), (parent, names) -> {
                names.computeIfPresent(old.getName(), (name, holder) -> holder.getId() == id ? null : holder);
                return names.isEmpty() ? null : names;
            });
        }
        if (inode != null) {
            files += Inodes.isFolder(inode) ? 0 : 1;
            children.computeIfAbsent(inode.getParent(), absent -> new HashMap<>())
                    .put(inode.getName(), inode);
        }
    }
}
