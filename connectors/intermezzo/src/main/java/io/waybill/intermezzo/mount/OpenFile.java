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

/** An open file on a mount. Reads use the store's copy. The first write makes a draft, which closing commits as the content. */
final class OpenFile {
    /** The size limit is that of ext4. Closing reads the whole file, including its holes. */
    private static final long MAX_BYTES = 1L << 44;

    private final MountStore store;
    private final MountNamespace names;

    /** The last known status, for when the file has no name. This and {@code deleted} change under the catalog's monitor. */
    private volatile InodeStatus known;

    private volatile boolean deleted;
    private FileChannel channel;
    private @Nullable Path draft;
    private boolean written;
    private volatile boolean changed;
    private volatile long size;
    private volatile long modifiedNanos;
    private volatile long writtenNanos;

    /** Content that is about to be truncated is not fetched. */
    OpenFile(InodeStatus status, boolean truncated, MountStore store, MountNamespace names) throws IOException {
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

    /** Returns the status, with the size and times of uncommitted writes. */
    InodeStatus status() {
        // A commit updates the namespace before it clears the flag, so this order never shows an old size.
        boolean drafted = changed;
        InodeStatus named = names.find(number());
        InodeStatus status = named != null ? named : known.unlinked();
        return drafted ? withContent(status, new Blob(size, 0, List.of())) : status;
    }

    /** The caller holds the catalog's monitor, and applies the change to the namespace too. */
    void setAttributes(AttributeChange change) {
        known = change.applyTo(known);
        modifiedNanos = requireNonNullElse(change.modifiedNanos(), modifiedNanos);
    }

    /** Notes that the file's last name was removed here, so that what is written to it is not kept. */
    void delete(InodeStatus last) {
        known = last;
        deleted = true;
    }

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

    /** Commits only after a write, because a shell closes a copy of its descriptor while the file is still empty. */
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
                known = names.close(known, status -> withContent(status, content));
                changed = false;
            }
            return content;
        });
        written = false;
    }

    /** Closes the file, and drops what is not committed. */
    synchronized void close() throws IOException {
        channel.close();
        if (draft != null) {
            Files.delete(draft);
        }
    }

    private InodeStatus withContent(InodeStatus status, Blob content) {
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
        writtenNanos = MountNamespace.now();
        modifiedNanos = writtenNanos;
        changed = true;
    }
}
