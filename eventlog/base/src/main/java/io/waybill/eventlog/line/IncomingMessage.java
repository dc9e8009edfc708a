package io.waybill.eventlog.line;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.MessageDigest;
import java.time.Duration;
import java.util.Arrays;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Buffers one message while it is being received. A message that arrives quickly stays in memory. A slow one moves to a
 * file, if the store has a folder, where it takes no heap and outlives the process. The file is not flushed, because
 * bytes that are used again are checked against their digest.
 */
public final class IncomingMessage {
    private static final long SLOW_AFTER_NANOS = Duration.ofSeconds(1).toNanos();
    private static final int FIRST_BYTES = 128 * 1024;

    enum Stage {
        RECEIVING,
        INTERRUPTED,
        FINISHED
    }

    final String scope;
    final int length;

    private final PartialMessageStore partials;
    private final long began;
    private @Nullable Path file;
    private boolean inFile;
    private byte[] buffer = new byte[0];
    private volatile int size;
    private volatile long touched;
    private volatile Stage stage = Stage.RECEIVING;

    /** Holds the bytes from an earlier try, until the head of the message that precedes them has arrived. */
    private PartialMessageStore.@Nullable Splice splice;

    private boolean resumed;
    private @Nullable MessageDigest digest;
    private int digested = ReceivedRange.HEAD_BYTES;

    IncomingMessage(
            PartialMessageStore partials,
            String scope,
            int length,
            @Nullable Path file,
            PartialMessageStore.@Nullable Splice splice) {
        this.partials = partials;
        this.scope = scope;
        this.length = length;
        this.file = file;
        this.splice = splice;
        began = partials.nanos();
        touched = began;
    }

    /** Marks this message as one that an earlier process has left in its file. */
    IncomingMessage recovered(int bytes, Duration age) {
        inFile = true;
        size = bytes;
        touched = began - age.toNanos();
        stage = bytes == length ? Stage.FINISHED : Stage.INTERRUPTED;
        return this;
    }

    /** Returns how many bytes have yet to be received. */
    public synchronized int missing() {
        return length - size - (splice == null ? 0 : splice.bytes().length);
    }

    public synchronized int heapBytes() {
        return buffer.length;
    }

    public void append(byte[] bytes, int from, int count) throws IOException {
        IncomingMessage used = null;
        synchronized (this) {
            if (count > missing()) {
                throw new IOException("a message is longer than was announced");
            }
            PartialMessageStore.Splice due = splice;
            int head = due == null ? count : Math.min(count, due.at() - size);
            put(bytes, from, head);
            if (due != null && size == due.at()) {
                splice = null;
                resumed = true;
                used = due.source();
                put(due.bytes(), 0, due.bytes().length);
                put(bytes, from + head, count - head);
            }
        }
        if (used != null) {
            partials.dropIfEnded(used);
        }
    }

    /** Returns all received bytes. A slow message is kept a while, in case the connection fails before it is used. */
    public byte[] finish() throws IOException {
        byte[] whole;
        boolean worthKeeping;
        synchronized (this) {
            if (stage != Stage.RECEIVING) {
                throw new IOException("its connection has gone");
            }
            whole = inFile || buffer.length != size ? read(0, size) : buffer;
            worthKeeping = size == length && (resumed || isSlow());
            stage = Stage.FINISHED;
            if (worthKeeping) {
                spill();
            } else {
                buffer = new byte[0];
                size = 0;
            }
        }
        partials.ended(this, worthKeeping);
        return whole;
    }

    /** Notes that no more bytes will arrive, and keeps those that have. Does nothing to a finished message. */
    public void cut() {
        synchronized (this) {
            if (stage != Stage.RECEIVING) {
                return;
            }
            stage = Stage.INTERRUPTED;
            splice = null;
            spill();
        }
        partials.ended(this, size > ReceivedRange.HEAD_BYTES);
    }

    /** Drops a message, finished or not, that its sender will never resume. */
    public void discard() {
        stage = Stage.INTERRUPTED;
        partials.ended(this, false);
    }

    /** Moves the message from the heap to its file, and returns whether it is now there. */
    public synchronized boolean spill() {
        if (!inFile && file != null) {
            try {
                Files.createDirectories(file.resolveSibling(""));
                Files.write(file, Arrays.copyOf(buffer, size));
                inFile = true;
                buffer = new byte[0];
            } catch (IOException noRoom) {
                file.toFile().delete();
                file = null;
            }
        }
        return inFile;
    }

    Stage stage() {
        return stage;
    }

    int size() {
        return size;
    }

    long touched() {
        return touched;
    }

    /** Describes the bytes after the message's head. The result is empty if there are none, or the file has gone. */
    synchronized Optional<ReceivedRange> receivedRange() {
        if (size <= ReceivedRange.HEAD_BYTES) {
            return Optional.empty();
        }
        try {
            digest = digest != null ? digest : ReceivedRange.newDigest();
            digest.update(read(digested, size - digested));
            digested = size;
            return Optional.of(new ReceivedRange(
                    length - ReceivedRange.HEAD_BYTES,
                    size - ReceivedRange.HEAD_BYTES,
                    ReceivedRange.nameOf((MessageDigest) digest.clone())));
        } catch (IOException | CloneNotSupportedException gone) {
            return Optional.empty();
        }
    }

    synchronized Optional<byte[]> bytesOf(ReceivedRange range) {
        if (range.tailLength() != length - ReceivedRange.HEAD_BYTES
                || range.bytes() > size - ReceivedRange.HEAD_BYTES) {
            return Optional.empty();
        }
        try {
            return Optional.of(read(ReceivedRange.HEAD_BYTES, range.bytes()))
                    .filter(bytes ->
                            ReceivedRange.digestOf(bytes, 0, bytes.length).equals(range.digest()));
        } catch (IOException gone) {
            return Optional.empty();
        }
    }

    synchronized void delete() {
        if (inFile) {
            requireNonNull(file).toFile().delete();
        }
    }

    private boolean isSlow() {
        return touched - began > SLOW_AFTER_NANOS;
    }

    private synchronized void put(byte[] bytes, int from, int count) throws IOException {
        touched = partials.nanos();
        if (inFile || ((resumed || isSlow()) && spill())) {
            try (OutputStream output = Files.newOutputStream(requireNonNull(file), StandardOpenOption.APPEND)) {
                output.write(bytes, from, count);
            }
        } else {
            if (size + count > buffer.length) {
                buffer = Arrays.copyOf(buffer, (int) Math.min(length, Math.max(FIRST_BYTES, 4L * (size + count))));
            }
            System.arraycopy(bytes, from, buffer, size, count);
        }
        size += count;
    }

    private byte[] read(int from, int count) throws IOException {
        if (!inFile) {
            return Arrays.copyOfRange(buffer, from, from + count);
        }
        try (RandomAccessFile input = new RandomAccessFile(requireNonNull(file).toFile(), "r")) {
            byte[] bytes = new byte[count];
            input.seek(from);
            input.readFully(bytes);
            return bytes;
        }
    }
}
