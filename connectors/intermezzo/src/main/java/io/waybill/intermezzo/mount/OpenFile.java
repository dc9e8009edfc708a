package io.waybill.intermezzo.mount;

import io.waybill.avro.Blob;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.trees.Blobs;
import io.waybill.fs.Inodes;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A file that has handles. It reads the store's copy. The first write makes a draft, and closing makes that the new content. */
final class OpenFile {
    private final Store store;
    private final Namespace names;

    /** Null once the file has been deleted here. It changes under the catalog's monitor. */
    private volatile @Nullable Inode opened;

    private FileChannel channel;
    private @Nullable Path draft;
    private boolean written;
    private volatile boolean changed;
    private volatile long size;
    private volatile long modifiedNanos;

    /** Content that is about to be truncated is not fetched. */
    OpenFile(Inode inode, boolean truncated, Store store, Namespace names) throws IOException {
        this.store = store;
        this.names = names;
        opened = inode;
        modifiedNanos = inode.getModifiedNanos();
        channel = store.open(truncated ? Blobs.empty() : inode.getContent(), names::upstream);
        size = channel.size();
    }

    /** Whether another handle on that inode can share it. */
    boolean shows(Inode inode) {
        Inode version = opened;
        return version != null && (changed || Inodes.sameContent(version, inode));
    }

    /** The inode with the size and the time of what has been written. */
    Inode overlay(Inode inode) {
        return changed
                ? Inodes.withAttributes(
                        Inodes.withContent(inode, new Blob(size, 0, List.of())), inode.getExecutable(), modifiedNanos)
                : inode;
    }

    void setModified(long nanos) {
        modifiedNanos = nanos;
    }

    void becomes(@Nullable Inode inode) {
        opened = inode;
    }

    synchronized int read(ByteBuffer target, long offset) throws IOException {
        for (int count = 0; count >= 0 && target.hasRemaining(); ) {
            count = channel.read(target, offset + target.position());
        }
        return target.position();
    }

    synchronized void write(ByteBuffer source, long offset) throws IOException {
        startDraft(size);
        written = true;
        while (source.hasRemaining()) {
            channel.write(source, offset + source.position());
        }
        size = Math.max(size, offset + source.position());
    }

    /** The kernel may not know yet that another replica has made the file longer. */
    synchronized void append(ByteBuffer source) throws IOException {
        write(source, size);
    }

    synchronized void truncate(long length) throws IOException {
        startDraft(Math.min(length, size));
        if (length > size) {
            channel.write(ByteBuffer.allocate(1), length - 1);
        }
        channel.truncate(length);
        size = length;
    }

    /** A shell closes a copy of its descriptor before anything is written, and that empty moment is no version. */
    synchronized void flush() throws IOException {
        if (written) {
            commit();
        }
    }

    synchronized void commit() throws IOException {
        Path file = draft;
        if (file == null || opened == null) {
            return;
        }
        channel.force(false);
        Blob content = Blobs.of(file);
        names.change(() -> {
            Inode version = opened;
            if (version != null) {
                store.keep(file, content);
                draft = null;
                opened = names.close(version, content, modifiedNanos);
                changed = false;
            }
            return content;
        });
        written = false;
    }

    synchronized void close() throws IOException {
        try {
            commit();
        } finally {
            channel.close();
            if (draft != null) {
                Files.delete(draft);
            }
        }
    }

    private void startDraft(long keptBytes) throws IOException {
        if (draft == null) {
            Path file = store.newDraft();
            FileChannel copy = FileChannel.open(
                    file, StandardOpenOption.CREATE_NEW, StandardOpenOption.READ, StandardOpenOption.WRITE);
            try {
                for (long at = 0; at < keptBytes; ) {
                    at += channel.transferTo(at, keptBytes - at, copy);
                }
            } catch (IOException e) {
                copy.close();
                Files.delete(file);
                throw e;
            }
            channel.close();
            channel = copy;
            draft = file;
        }
        modifiedNanos = Namespace.now();
        changed = true;
    }
}
