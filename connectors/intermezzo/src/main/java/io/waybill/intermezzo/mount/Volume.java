package io.waybill.intermezzo.mount;

import io.waybill.avro.Kind;
import io.waybill.eventlog.trees.PermissionBits;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.ConcurrentHashMap;
import jnr.constants.platform.Errno;
import org.jspecify.annotations.Nullable;

/** A mount's calls, apart from FUSE: the names, and the handles of open files. Inodes are named by their numbers. */
final class Volume {
    private final Namespace names;
    private final Store store;
    private final Map<Long, OpenFile> byNumber = new ConcurrentHashMap<>();
    private final Map<Long, OpenFile> byHandle = new ConcurrentHashMap<>();
    private long handles;

    Volume(Namespace names, Store store) {
        this.names = names;
        this.store = store;
    }

    Status stat(long number) {
        OpenFile file = byNumber.get(number);
        return file == null ? names.stat(number) : file.status();
    }

    Status lookup(long folder, String name) {
        return stat(names.lookup(folder, name).number());
    }

    List<Namespace.Entry> list(long folder) {
        return names.list(folder);
    }

    Status create(long folder, String name, Kind kind, int mode) throws IOException {
        return names.create(folder, name, kind, mode, "");
    }

    Status symlink(long folder, String name, String target) throws IOException {
        PosixException.require(target.indexOf('\uFFFD') < 0, Errno.EILSEQ);
        return names.create(folder, name, Kind.LINK, PermissionBits.ALL, target);
    }

    Status link(long number, long folder, String name) throws IOException {
        return stat(names.link(number, folder, name).number());
    }

    void remove(long folder, String name, boolean isFolder) throws IOException {
        names.remove(folder, name, isFolder, this::noteDeleted);
    }

    /** What has been written and not closed is logged first, so that a save is never sent as an empty file. */
    void rename(long folder, String name, long newFolder, String newName, boolean replaces) throws IOException {
        OpenFile file = byNumber.get(names.lookup(folder, name).number());
        if (file != null) {
            file.flush();
        }
        names.rename(folder, name, newFolder, newName, replaces, this::noteDeleted);
    }

    Status change(long number, AttributeChange change) throws IOException {
        names.requirePermit();
        Long size = change.size();
        if (size != null) {
            long handle = open(number, true, size == 0);
            try {
                file(handle).truncate(size);
            } finally {
                close(handle);
            }
        }
        names.change(() -> {
            Optional<OpenFile> open = Optional.ofNullable(byNumber.get(number));
            open.ifPresent(file -> file.setAttributes(change));
            PosixException.require(names.setAttributes(number, change) || open.isPresent(), Errno.ESTALE);
            return open;
        });
        return stat(number);
    }

    long open(long number, boolean writes, boolean truncates) throws IOException {
        if (writes || truncates) {
            names.requirePermit();
        }
        OptionalLong handle = share(number, null);
        if (handle.isEmpty()) {
            Status status = names.stat(number);
            PosixException.require(Inodes.isFile(status.inode()), Errno.EISDIR);
            OpenFile fresh = new OpenFile(status, truncates, store, names);
            handle = share(number, fresh);
            Status now = names.find(number);
            if (!fresh.equals(file(handle.orElseThrow()))) {
                fresh.close();
            } else if (now == null || !Inodes.sameContent(now.inode(), status.inode())) {
                // It has changed during the fetch.
                fresh.delete(status);
                close(handle.orElseThrow());
                throw new PosixException(Errno.ESTALE);
            }
        }
        if (truncates) {
            file(handle.orElseThrow()).truncate(0);
        }
        return handle.orElseThrow();
    }

    OpenFile file(long handle) {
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

    void force(@Nullable Long handle) throws IOException {
        if (handle != null) {
            file(handle).commit();
        }
        store.force();
    }

    void release(long handle) throws IOException {
        try {
            file(handle).flush();
        } finally {
            close(handle);
        }
    }

    /** Keeps what has been written to the files that are still open. */
    void releaseAll() throws IOException {
        for (long handle : List.copyOf(byHandle.keySet())) {
            release(handle);
        }
    }

    /** The last handle commits. It does so while the file is still listed, so that nobody sees the old size in between. */
    private void close(long handle) throws IOException {
        OpenFile file = file(handle);
        // Held throughout, so that of two handles that close at once, one is the last.
        synchronized (file) {
            if (dropUnlessLast(handle, file)) {
                return;
            }
            try {
                file.commit();
            } finally {
                if (drop(handle, file)) {
                    file.close();
                }
            }
        }
    }

    private synchronized boolean dropUnlessLast(long handle, OpenFile file) {
        return Collections.frequency(byHandle.values(), file) > 1 && byHandle.remove(handle, file);
    }

    /** Returns whether that was the file's last handle. */
    private synchronized boolean drop(long handle, OpenFile file) {
        byHandle.remove(handle);
        return !byHandle.containsValue(file) && byNumber.remove(file.number(), file);
    }

    /** A new handle on the file that is open under that number, or else on the one that is given. */
    private synchronized OptionalLong share(long number, @Nullable OpenFile fresh) {
        OpenFile file = byNumber.computeIfAbsent(number, absent -> fresh);
        if (file == null) {
            return OptionalLong.empty();
        }
        byHandle.put(++handles, file);
        return OptionalLong.of(handles);
    }

    private void noteDeleted(Status last) {
        Optional.ofNullable(byNumber.get(last.number())).ifPresent(file -> file.delete(last));
    }
}
