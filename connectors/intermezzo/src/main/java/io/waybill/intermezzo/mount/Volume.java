package io.waybill.intermezzo.mount;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.trees.Blobs;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.Inodes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.ConcurrentHashMap;
import jnr.constants.platform.Errno;
import org.jspecify.annotations.Nullable;

/** A mount's calls, apart from FUSE: the names, and the handles of open files. */
final class Volume {
    /** libfuse deletes a file that is open by giving it such a name, which must not reach other replicas. */
    private static final String HIDDEN = "\\.fuse_hidden\\p{XDigit}{16}";

    private record Deleted(Inode inode, OpenFile file) {}

    private final Map<String, Deleted> hidden = new ConcurrentHashMap<>();
    private final Namespace names;
    private final Store store;
    private final Map<Long, OpenFile> byInode = new HashMap<>();
    private final Map<Long, OpenFile> byHandle = new HashMap<>();
    private long handles;

    Volume(Namespace names, Store store) {
        this.names = names;
        this.store = store;
    }

    Inode stat(String path) {
        Deleted deleted = hidden.get(TreePaths.nameOf(path));
        if (deleted != null) {
            return deleted.file().overlay(deleted.inode());
        }
        Inode inode = names.lookup(path);
        OpenFile file = openFileOf(inode);
        return file == null ? inode : file.overlay(inode);
    }

    List<Inode> list(String path) {
        return names.list(path);
    }

    void mkdir(String path) throws IOException {
        names.create(path, model(Kind.FOLDER, false, ""), false);
    }

    void symlink(String path, String target) throws IOException {
        PosixException.require(target.indexOf('\uFFFD') < 0, Errno.EILSEQ);
        names.create(path, model(Kind.LINK, false, target), false);
    }

    /** The new name is a file of its own, with the same content. */
    void link(String existing, String path) throws IOException {
        OpenFile file = openFileOf(names.lookup(existing));
        if (file != null) {
            file.commit();
        }
        Inode inode = names.lookup(existing);
        PosixException.require(!Inodes.isFolder(inode), Errno.EPERM);
        names.create(path, inode, true);
    }

    void remove(String path, boolean folder) throws IOException {
        if (hidden.remove(TreePaths.nameOf(path)) == null) {
            follow(names.remove(path, folder).getId(), null);
        }
    }

    void rename(String from, String to) throws IOException {
        OpenFile open = TreePaths.nameOf(to).matches(HIDDEN) ? openFileOf(names.lookup(from)) : null;
        if (open != null) {
            Inode inode = names.remove(from, false);
            follow(inode.getId(), null);
            hidden.put(TreePaths.nameOf(to), new Deleted(inode, open));
            return;
        }
        names.rename(from, to, (id, successor) -> {
            follow(successor.getId(), null);
            follow(id, successor);
        });
    }

    void setExecutable(String path, boolean executable) throws IOException {
        names.setAttributes(
                path,
                inode -> Inodes.withAttributes(inode, executable && Inodes.isFile(inode), inode.getModifiedNanos()));
    }

    void setModified(String path, long nanos) throws IOException {
        names.setAttributes(path, inode -> {
            OpenFile file = openFileOf(inode);
            if (file != null) {
                file.setModified(nanos);
            }
            return Inodes.withAttributes(inode, inode.getExecutable(), nanos);
        });
    }

    long create(String path, boolean executable) throws IOException {
        return open(names.create(path, model(Kind.FILE, executable, ""), false), false);
    }

    long open(String path, boolean writes, boolean truncates) throws IOException {
        if (writes || truncates) {
            names.requirePermit();
        }
        Inode inode = names.lookup(path);
        PosixException.require(Inodes.isFile(inode), Errno.EISDIR);
        long handle = open(inode, truncates);
        if (truncates) {
            file(handle).truncate(0);
        }
        return handle;
    }

    void truncate(String path, long size) throws IOException {
        long handle = open(path, true, size == 0);
        try {
            file(handle).truncate(size);
        } finally {
            release(handle);
        }
    }

    synchronized OpenFile file(long handle) {
        OpenFile file = byHandle.get(handle);
        if (file == null) {
            throw new PosixException(Errno.EBADF);
        }
        return file;
    }

    /** With the permit lost, a strict fileset takes no more. */
    void write(long handle, ByteBuffer bytes, long offset) throws IOException {
        names.requirePermit();
        file(handle).write(bytes, offset);
    }

    void append(long handle, ByteBuffer bytes) throws IOException {
        names.requirePermit();
        file(handle).append(bytes);
    }

    void force(@Nullable Long handle) throws IOException {
        if (handle != null) {
            file(handle).commit();
        }
        store.force();
    }

    void release(long handle) throws IOException {
        OpenFile file = file(handle);
        try {
            // While it is still listed, so that nobody sees the old size in between.
            file.commit();
        } finally {
            if (drop(handle, file)) {
                file.close();
            }
        }
    }

    /** Keeps what has been written to the files that are still open. */
    void releaseAll() throws IOException {
        List<Long> open;
        synchronized (this) {
            open = List.copyOf(byHandle.keySet());
        }
        for (long handle : open) {
            release(handle);
        }
    }

    private long open(Inode inode, boolean truncated) throws IOException {
        OptionalLong shared = share(inode);
        if (shared.isPresent()) {
            return shared.getAsLong();
        }
        OpenFile fresh = new OpenFile(inode, truncated, store, names);
        if (truncated) {
            fresh.truncate(0);
        }
        synchronized (this) {
            shared = share(inode);
            if (shared.isEmpty()) {
                byInode.put(inode.getId(), fresh);
                byHandle.put(++handles, fresh);
                return handles;
            }
        }
        fresh.becomes(null);
        fresh.close();
        return shared.getAsLong();
    }

    private synchronized OptionalLong share(Inode inode) {
        OpenFile file = byInode.get(inode.getId());
        if (file == null || !file.shows(inode)) {
            return OptionalLong.empty();
        }
        byHandle.put(++handles, file);
        return OptionalLong.of(handles);
    }

    /** Returns whether that was the file's last handle. */
    private synchronized boolean drop(long handle, OpenFile file) {
        byHandle.remove(handle);
        boolean last = !byHandle.containsValue(file);
        if (last) {
            byInode.values().remove(file);
        }
        return last;
    }

    private synchronized void follow(long id, @Nullable Inode successor) {
        OpenFile file = byInode.remove(id);
        if (file != null) {
            file.becomes(successor);
            if (successor != null) {
                byInode.put(successor.getId(), file);
            }
        }
    }

    private synchronized @Nullable OpenFile openFileOf(Inode inode) {
        return byInode.get(inode.getId());
    }

    private static Inode model(Kind kind, boolean executable, String target) {
        return new Inode(Inodes.ROOT, Inodes.ROOT, "", kind, executable, Namespace.now(), Blobs.empty(), target);
    }
}
