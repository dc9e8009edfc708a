package io.waybill.intermezzo.catalog;

import io.waybill.avro.intermezzo.JournalFrame;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.FormatOneSchemas;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * The file that holds a catalog, as frames of a length, a checksum and a {@link JournalFrame}. Rows count once a head
 * follows them, so a transaction that a crash has torn is dropped whole. Anything else that cannot be read is damage.
 */
final class CatalogJournal implements AutoCloseable {
    private static final AvroCodec FRAMES = new AvroCodec(JournalFrame.getClassSchema());
    private static final AvroCodec FIRST_FRAMES = FormatOneSchemas.codecOf(JournalFrame.getClassSchema());

    /** Starts a frame of format 2. No frame of format 1 starts so, and a file may have both. */
    private static final byte SECOND_FORMAT = 0x7E;

    private static final int MAX_FRAME_BYTES = 16 << 20;

    private static final int HEADER_BYTES = 2 * Integer.BYTES;

    /** No row or head is this large. The bound keeps the search for frames after damage short. */
    private static final int MAX_ROW_BYTES = 32 << 10;

    /** No frame ends in this many zeros. */
    private static final int UNWRITTEN_BYTES = 16;

    private final Path file;
    private FileChannel channel;
    private long rows;
    private boolean damaged;

    /** Replays each whole transaction. For a damaged file it replays all that can be read, and truncates nothing. */
    CatalogJournal(Path file, Consumer<SpecificRecord> frames) throws IOException {
        this.file = file;
        channel = open(file);
        try {
            long end = replay(frames);
            if (!damaged) {
                channel.truncate(end).position(end);
            }
        } catch (IOException | RuntimeException e) {
            channel.close();
            throw e;
        }
    }

    /** A damaged journal takes no appends until {@link #rewrite} has replaced it. */
    boolean isDamaged() {
        return damaged;
    }

    /** Counts the file's rows, including outdated ones. */
    long rows() {
        return rows;
    }

    /** Appends a transaction, which survives a process crash at once, and a power cut after {@link #force}. */
    void append(Stream<SpecificRecord> changed, JournalHead head) throws IOException {
        long start = channel.position();
        try {
            rows += write(channel, changed, head);
        } catch (IOException e) {
            channel.truncate(start);
            throw e;
        }
    }

    void force() throws IOException {
        channel.force(false);
    }

    /** Replaces the whole file with one transaction, atomically and durably. */
    void rewrite(Stream<SpecificRecord> all, JournalHead head) throws IOException {
        Path fresh = file.resolveSibling(file.getFileName() + ".new");
        FileChannel next = open(fresh);
        try {
            long written = write(next.truncate(0), all, head);
            next.force(false);
            Files.move(fresh, file, StandardCopyOption.ATOMIC_MOVE);
            rows = written;
            damaged = false;
        } catch (IOException e) {
            next.close();
            throw e;
        }
        channel.close();
        channel = next;
        FileOperations.flush(List.of(file.resolveSibling("")));
    }

    @Override
    public void close() throws IOException {
        channel.close();
    }

    private static FileChannel open(Path file) throws IOException {
        return FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
    }

    private static long write(FileChannel target, Stream<SpecificRecord> rows, JournalHead head) throws IOException {
        DataOutputStream output = new DataOutputStream(new BufferedOutputStream(Channels.newOutputStream(target)));
        long count = 0;
        for (Iterator<SpecificRecord> bodies =
                        Stream.concat(rows, Stream.of(head)).iterator();
                bodies.hasNext();
                count++) {
            byte[] frame = FRAMES.encode(new byte[] {SECOND_FORMAT}, new JournalFrame(bodies.next()));
            output.writeInt(frame.length);
            output.writeInt(checksum(frame));
            output.write(frame);
        }
        output.flush();
        return count;
    }

    /** Returns where the last whole transaction ends. */
    private long replay(Consumer<SpecificRecord> frames) throws IOException {
        InputStream input = new BufferedInputStream(Channels.newInputStream(channel), 1 << 16);
        List<SpecificRecord> open = new ArrayList<>();
        long read = 0;
        long whole = 0;
        for (byte[] frame = nextFrame(input); frame != null; frame = nextFrame(input)) {
            read += HEADER_BYTES + frame.length;
            rows++;
            SpecificRecord body = bodyOf(frame);
            open.add(body);
            if (body instanceof JournalHead) {
                open.forEach(frames);
                open.clear();
                whole = read;
            }
        }
        byte[] tail = Channels.newInputStream(channel.position(read)).readAllBytes();
        List<SpecificRecord> later = framesIn(tail);
        damaged = !later.isEmpty() || !isTorn(tail);
        if (damaged) {
            open.forEach(frames);
            later.forEach(frames);
        }
        return whole;
    }

    /** A crash cuts the last frame short, or leaves zeros for what was not written. */
    private static boolean isTorn(byte[] tail) {
        if (tail.length < HEADER_BYTES) {
            return true;
        }
        ByteBuffer header = ByteBuffer.wrap(tail);
        int length = header.getInt();
        boolean cut = length > tail.length - HEADER_BYTES
                && length <= MAX_FRAME_BYTES
                // If the checksum matches, the frame is complete and only its length is wrong.
                && (tail.length == HEADER_BYTES
                        || header.getInt() != checksum(tail, HEADER_BYTES, tail.length - HEADER_BYTES));
        return cut
                || IntStream.range(Math.max(0, tail.length - UNWRITTEN_BYTES), tail.length)
                        .allMatch(at -> tail[at] == 0);
    }

    /** Finds the intact rows and heads, at any offset. */
    private static List<SpecificRecord> framesIn(byte[] bytes) {
        List<SpecificRecord> found = new ArrayList<>();
        ByteBuffer numbers = ByteBuffer.wrap(bytes);
        for (int at = 0; at + HEADER_BYTES < bytes.length; ) {
            int length = numbers.getInt(at);
            int start = at + HEADER_BYTES;
            if (length > 0
                    && length <= Math.min(MAX_ROW_BYTES, bytes.length - start)
                    && checksum(bytes, start, length) == numbers.getInt(at + Integer.BYTES)) {
                found.add(bodyOf(Arrays.copyOfRange(bytes, start, start + length)));
                at = start + length;
            } else {
                at++;
            }
        }
        return found;
    }

    private static SpecificRecord bodyOf(byte[] frame) {
        return (SpecificRecord)
                ((JournalFrame) (frame[0] == SECOND_FORMAT ? FRAMES.decode(frame, 1) : FIRST_FRAMES.decode(frame, 0)))
                        .getBody();
    }

    private static byte @Nullable [] nextFrame(InputStream input) throws IOException {
        ByteBuffer header = ByteBuffer.wrap(input.readNBytes(HEADER_BYTES));
        int length = header.remaining() < HEADER_BYTES ? 0 : header.getInt();
        if (length <= 0 || length > MAX_FRAME_BYTES) {
            return null;
        }
        byte[] frame = input.readNBytes(length);
        return checksum(frame) == header.getInt() ? frame : null;
    }

    private static int checksum(byte[] frame) {
        return checksum(frame, 0, frame.length);
    }

    private static int checksum(byte[] bytes, int from, int length) {
        CRC32C sum = new CRC32C();
        sum.update(bytes, from, length);
        return (int) sum.getValue();
    }
}
