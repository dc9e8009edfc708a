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
 * A message that is coming in. A quick one stays in memory. One that takes its time moves to a file, if there is a folder,
 * where it takes no heap and outlives the process. The file is not flushed: what is used again is checked by its digest.
 */
public final class Arrival {
    private static final long QUICK = Duration.ofSeconds(1).toNanos();
    private static final int FIRST_BYTES = 128 * 1024;

    /** How far it has got. */
    enum Stage {
        COMING,
        CUT,
        WHOLE
    }

    final String scope;
    final int length;

    private final Remnants remnants;
    private final long began;
    private @Nullable Path file;
    private boolean inFile;
    private byte[] buffer = new byte[0];
    private volatile int size;
    private volatile long touched;
    private volatile Stage stage = Stage.COMING;

    /** What an earlier try has left, until the head has come that it follows. */
    private Remnants.@Nullable Splice splice;

    private boolean resumed;
    private @Nullable MessageDigest digest;
    private int digested = Kept.HEAD_BYTES;

    Arrival(Remnants remnants, String scope, int length, @Nullable Path file, Remnants.@Nullable Splice splice) {
        this.remnants = remnants;
        this.scope = scope;
        this.length = length;
        this.file = file;
        this.splice = splice;
        began = remnants.nanos();
        touched = began;
    }

    /** One that an earlier process has left in its file. */
    Arrival leftBehind(int bytes, Duration age) {
        inFile = true;
        size = bytes;
        touched = began - age.toNanos();
        stage = bytes == length ? Stage.WHOLE : Stage.CUT;
        return this;
    }

    /** How many bytes have yet to come over the line. */
    public synchronized int missing() {
        return length - size - (splice == null ? 0 : splice.bytes().length);
    }

    /** How much heap it takes. */
    public synchronized int held() {
        return buffer.length;
    }

    public void append(byte[] bytes, int from, int count) throws IOException {
        Arrival used = null;
        synchronized (this) {
            if (count > missing()) {
                throw new IOException("a message is longer than was announced");
            }
            Remnants.Splice due = splice;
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
            remnants.dropIfEnded(used);
        }
    }

    /** Gives all that has come. What took long is kept a while, in case the line is cut before it has been put to use. */
    public byte[] finish() throws IOException {
        byte[] whole;
        boolean worthKeeping;
        synchronized (this) {
            if (stage != Stage.COMING) {
                throw new IOException("its connection has gone");
            }
            whole = inFile || buffer.length != size ? read(0, size) : buffer;
            worthKeeping = size == length && (resumed || isSlow());
            stage = Stage.WHOLE;
            if (worthKeeping) {
                spill();
            } else {
                buffer = new byte[0];
                size = 0;
            }
        }
        remnants.ended(this, worthKeeping);
        return whole;
    }

    /** No more will come. It does nothing to one that has been finished. */
    public void cut() {
        synchronized (this) {
            if (stage != Stage.COMING) {
                return;
            }
            stage = Stage.CUT;
            splice = null;
            spill();
        }
        remnants.ended(this, size > Kept.HEAD_BYTES);
    }

    /** For a message that its sender will never resume, finished or not. */
    public void discard() {
        stage = Stage.CUT;
        remnants.ended(this, false);
    }

    /** Moves it out of the heap, and says whether that could be done. */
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

    /** Empty if there is nothing behind its head, or its file has gone. */
    synchronized Optional<Kept> kept() {
        if (size <= Kept.HEAD_BYTES) {
            return Optional.empty();
        }
        try {
            digest = digest != null ? digest : Kept.newDigest();
            digest.update(read(digested, size - digested));
            digested = size;
            return Optional.of(new Kept(
                    length - Kept.HEAD_BYTES, size - Kept.HEAD_BYTES, Kept.nameOf((MessageDigest) digest.clone())));
        } catch (IOException | CloneNotSupportedException gone) {
            return Optional.empty();
        }
    }

    /** The bytes of that stretch, if they are here. */
    synchronized Optional<byte[]> bytesOf(Kept kept) {
        if (kept.rest() != length - Kept.HEAD_BYTES || kept.bytes() > size - Kept.HEAD_BYTES) {
            return Optional.empty();
        }
        try {
            return Optional.of(read(Kept.HEAD_BYTES, kept.bytes()))
                    .filter(bytes -> Kept.digestOf(bytes, 0, bytes.length).equals(kept.digest()));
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
        return touched - began > QUICK;
    }

    private synchronized void put(byte[] bytes, int from, int count) throws IOException {
        touched = remnants.nanos();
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
