package io.waybill.intermezzo.mount;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Blob;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.SparseOutput;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import jnr.constants.platform.Errno;
import org.jspecify.annotations.Nullable;

/** A file that has handles. It reads the store's copy. The first write makes a draft, and closing makes that the new content. */
final class OpenFile {
    /** As on ext4. A close reads the whole file, holes too. */
    private static final long MAX_BYTES = 1L << 44;

    private final Store store;
    private final Namespace names;

    /** As it was last known, which is what stands once it has no name. Both change under the catalog's monitor. */
    private volatile Status known;

    private volatile boolean deleted;
    private FileChannel channel;
    private @Nullable Path draft;
    private boolean written;
    private volatile boolean changed;
    private volatile long size;
    private volatile long modifiedNanos;
    private volatile long writtenNanos;

    /** Content that is about to be truncated is not fetched. */
    OpenFile(Status status, boolean truncated, Store store, Namespace names) throws IOException {
        this.store = store;
        this.names = names;
        known = status;
        channel = store.open(truncated ? Blobs.empty() : status.inode().getContent(), names.access());
        size = channel.size();
        if (truncated) {
            truncate(0);
        }
    }

    long number() {
        return known.number();
    }

    /** With the size and the times of what has been written. */
    Status status() {
        // A commit changes the name first, so this order shows no old size in between.
        boolean drafted = changed;
        Status named = names.find(number());
        Status status = named != null ? named : known.unlinked();
        return drafted ? holding(status, new Blob(size, 0, List.of())) : status;
    }

    /** The name gets the change too, if there is one. Hold the catalog's monitor. */
    void setAttributes(AttributeChange change) {
        known = change.applyTo(known);
        modifiedNanos = requireNonNullElse(change.modifiedNanos(), modifiedNanos);
    }

    /** Its last name was removed here, so what is written to it is not kept. */
    void delete(Status last) {
        known = last;
        deleted = true;
    }

    /** Returns the buffer. */
    synchronized ByteBuffer read(ByteBuffer target, long offset) throws IOException {
        for (int count = 0; count >= 0 && target.hasRemaining(); ) {
            count = channel.read(target, offset + target.position());
        }
        return target;
    }

    synchronized void write(ByteBuffer source, long offset) throws IOException {
        PosixException.require(offset <= MAX_BYTES - source.remaining(), Errno.EFBIG);
        startDraft(size);
        written = true;
        try {
            while (source.hasRemaining()) {
                channel.write(source, offset + source.position());
            }
        } finally {
            size = source.position() == 0 ? size : Math.max(size, offset + source.position());
        }
    }

    synchronized void truncate(long length) throws IOException {
        PosixException.require(length <= MAX_BYTES, Errno.EFBIG);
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
        if (file == null || deleted) {
            return;
        }
        channel.force(false);
        Blob content = Blobs.of(file);
        names.change(() -> {
            if (!deleted) {
                store.keep(file, content);
                draft = null;
                known = names.close(known, status -> holding(status, content));
                changed = false;
            }
            return content;
        });
        written = false;
    }

    /** Drops what is not committed. */
    synchronized void close() throws IOException {
        channel.close();
        if (draft != null) {
            Files.delete(draft);
        }
    }

    private Status holding(Status status, Blob content) {
        return status.with(Inodes.withAttributes(
                        Inodes.withContent(status.inode(), content),
                        status.inode().getExecutable(),
                        modifiedNanos))
                .changedAt(writtenNanos);
    }

    private void startDraft(long keptBytes) throws IOException {
        if (draft == null) {
            Path file = store.newDraft();
            FileChannel copy = FileChannel.open(
                    file, StandardOpenOption.CREATE_NEW, StandardOpenOption.READ, StandardOpenOption.WRITE);
            try (OutputStream output = new SparseOutput(copy)) {
                for (long at = 0; at < keptBytes; at += FuseDevice.MAX_WRITE) {
                    output.write(read(ByteBuffer.allocate((int) Math.min(FuseDevice.MAX_WRITE, keptBytes - at)), at)
                            .array());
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
        writtenNanos = Namespace.now();
        modifiedNanos = writtenNanos;
        changed = true;
    }
}
