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

/** A mount's file system calls, by inode number and independent of FUSE. It keeps the handles of open files. */
final class MountVolume {
    private final MountNamespace names;
    private final MountStore store;
    private final Map<Long, OpenFile> byNumber = new ConcurrentHashMap<>();
    private final Map<Long, OpenFile> byHandle = new ConcurrentHashMap<>();
    private long handles;

    MountVolume(MountNamespace names, MountStore store) {
        this.names = names;
        this.store = store;
    }

    InodeStatus stat(long number) {
        OpenFile file = byNumber.get(number);
        return file == null ? names.stat(number) : file.status();
    }

    InodeStatus lookup(long folder, String name) {
        return stat(names.lookup(folder, name).number());
    }

    List<MountNamespace.Entry> list(long folder) {
        return names.list(folder);
    }

    InodeStatus create(long folder, String name, Kind kind, int mode) throws IOException {
        return names.create(folder, name, kind, mode, "");
    }

    InodeStatus symlink(long folder, String name, String target) throws IOException {
        PosixException.require(target.indexOf('\uFFFD') < 0, Errno.EILSEQ);
        return names.create(folder, name, Kind.LINK, PermissionBits.ALL, target);
    }

    InodeStatus link(long number, long folder, String name) throws IOException {
        return stat(names.link(number, folder, name).number());
    }

    void remove(long folder, String name, boolean isFolder) throws IOException {
        names.remove(folder, name, isFolder, this::noteDeleted);
    }

    /** Commits pending writes first, so that a save is never sent as an empty file. */
    void rename(long folder, String name, long newFolder, String newName, boolean replaces) throws IOException {
        OpenFile file = byNumber.get(names.lookup(folder, name).number());
        if (file != null) {
            file.flush();
        }
        names.rename(folder, name, newFolder, newName, replaces, this::noteDeleted);
    }

    InodeStatus change(long number, AttributeChange change) throws IOException {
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
            InodeStatus status = names.stat(number);
            PosixException.require(Inodes.isFile(status.inode()), Errno.EISDIR);
            OpenFile fresh = new OpenFile(status, truncates, store, names);
            handle = share(number, fresh);
            InodeStatus now = names.find(number);
            if (!fresh.equals(file(handle.orElseThrow()))) {
                fresh.close();
            } else if (now == null || !Inodes.sameContent(now.inode(), status.inode())) {
                // The file has changed during the fetch.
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

    /** Checks the permit on each write, because a strict fileset takes none once the permit is lost. */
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

    /** Commits and closes the files that are still open. */
    void releaseAll() throws IOException {
        for (long handle : List.copyOf(byHandle.keySet())) {
            release(handle);
        }
    }

    /** Closing the last handle commits while the file is still registered, so that nobody sees the old size in between. */
    private void close(long handle) throws IOException {
        OpenFile file = file(handle);
        // The lock is held throughout, so that one of two handles that close at once is the last.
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

    /** Returns a new handle on the file that is open under that number, or else on {@code fresh}. */
    private synchronized OptionalLong share(long number, @Nullable OpenFile fresh) {
        OpenFile file = byNumber.computeIfAbsent(number, absent -> fresh);
        if (file == null) {
            return OptionalLong.empty();
        }
        byHandle.put(++handles, file);
        return OptionalLong.of(handles);
    }

    private void noteDeleted(InodeStatus last) {
        Optional.ofNullable(byNumber.get(last.number())).ifPresent(file -> file.delete(last));
    }
}
