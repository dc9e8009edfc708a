package io.waybill.intermezzo.cache;

import io.waybill.avro.intermezzo.JournalFrame;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.eventlog.trees.Disk;
import io.waybill.schemas.AvroCodec;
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
import java.util.Iterator;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * A cache's state on disk: frames of a length, a checksum and a {@link JournalFrame}. Rows count once a head follows
 * them, so a transaction that a crash has torn is dropped whole.
 */
final class Journal implements AutoCloseable {
    private static final AvroCodec FRAMES = new AvroCodec(JournalFrame.getClassSchema());
    private static final int MAX_FRAME_BYTES = 16 << 20;

    private final Path file;
    private FileChannel channel;
    private long rows;

    /** Hands over each whole transaction. */
    Journal(Path file, BiConsumer<List<SpecificRecord>, JournalHead> transactions) throws IOException {
        this.file = file;
        channel = open(file);
        try {
            long end = replay(transactions);
            channel.truncate(end).position(end);
        } catch (IOException | RuntimeException e) {
            channel.close();
            throw e;
        }
    }

    /** How many rows the file has, the outdated ones too. */
    long rows() {
        return rows;
    }

    /** It outlives the process at once, and the machine after {@link #force}. */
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

    /** Replaces all with one transaction, in one durable step. */
    void rewrite(Stream<SpecificRecord> all, JournalHead head) throws IOException {
        Path fresh = file.resolveSibling(file.getFileName() + ".new");
        FileChannel next = open(fresh);
        try {
            long written = write(next.truncate(0), all, head);
            next.force(false);
            Files.move(fresh, file, StandardCopyOption.ATOMIC_MOVE);
            rows = written;
        } catch (IOException e) {
            next.close();
            throw e;
        }
        channel.close();
        channel = next;
        Disk.flush(List.of(file.resolveSibling("")));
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
            byte[] frame = FRAMES.encode(new JournalFrame(bodies.next()));
            output.writeInt(frame.length);
            output.writeInt(checksum(frame));
            output.write(frame);
        }
        output.flush();
        return count;
    }

    /** Returns where the last whole transaction ends. */
    private long replay(BiConsumer<List<SpecificRecord>, JournalHead> transactions) throws IOException {
        InputStream input = new BufferedInputStream(Channels.newInputStream(channel), 1 << 16);
        List<SpecificRecord> open = new ArrayList<>();
        long read = 0;
        long whole = 0;
        for (byte[] frame = nextFrame(input); frame != null; frame = nextFrame(input)) {
            read += 2 * Integer.BYTES + frame.length;
            rows++;
            Object body = ((JournalFrame) FRAMES.decode(frame, 0)).getBody();
            if (body instanceof JournalHead head) {
                transactions.accept(open, head);
                open = new ArrayList<>();
                whole = read;
            } else {
                open.add((SpecificRecord) body);
            }
        }
        return whole;
    }

    private static byte @Nullable [] nextFrame(InputStream input) throws IOException {
        ByteBuffer header = ByteBuffer.wrap(input.readNBytes(2 * Integer.BYTES));
        int length = header.remaining() < 2 * Integer.BYTES ? 0 : header.getInt();
        if (length <= 0 || length > MAX_FRAME_BYTES) {
            return null;
        }
        byte[] frame = input.readNBytes(length);
        return checksum(frame) == header.getInt() ? frame : null;
    }

    private static int checksum(byte[] frame) {
        CRC32C sum = new CRC32C();
        sum.update(frame);
        return (int) sum.getValue();
    }
}
