package io.waybill.intermezzo.cache;

import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.wire.PayloadCodec;
import io.waybill.schemas.MalformedException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** The file in which an agent publishes its status for other processes. Syncing does not depend on it. */
public final class StatusFile {
    private static final String NAME = "status";
    private static final int MAX_PROBLEMS = 100;
    private static final int MAX_BYTES = 4 << 20;

    /** Starts a file whose checksum follows. Releases 1 and 2 wrote the record alone, which never starts so. */
    private static final byte CHECKED = 0x7F;

    private static final int HEADER_BYTES = 1 + Integer.BYTES;

    private final CacheCatalog catalog;
    private @Nullable AgentStatus written;

    StatusFile(CacheCatalog catalog) {
        this.catalog = catalog;
    }

    /** Reads the status in a catalog's folder. The lock shows whether the agent runs, since a killed agent writes nothing. */
    public static AgentStatus read(Path folder) throws IOException {
        AgentStatus status = decode(folder.resolve(NAME));
        status.setRunning(FileOperations.isClaimed(folder));
        status.setConnected(status.getConnected() && status.getRunning());
        return status;
    }

    AgentStatus write(boolean connected, List<String> problems) {
        AgentStatus status;
        synchronized (catalog) {
            JournalHead head = catalog.head();
            Set<Long> unsent = catalog.index().unsent();
            long incoming = catalog.stale().stream()
                    .filter(id -> !unsent.contains(id)
                            && !catalog.keptFolders().contains(id)
                            && !Objects.equals(
                                    catalog.index().tree().get(id),
                                    catalog.mirror().tree().get(id)))
                    .count();
            status = new AgentStatus(
                    head.getFileset(),
                    head.getReplica(),
                    true,
                    connected,
                    catalog.index().tree().files(),
                    (long) unsent.size(),
                    incoming,
                    head.getSeen(),
                    problems.stream().limit(MAX_PROBLEMS).toList());
        }
        if (!status.equals(written) && store(checked(PayloadCodec.encode(status)))) {
            written = status;
        }
        return status;
    }

    private static AgentStatus decode(Path file) throws IOException {
        byte[] bytes;
        try (InputStream input = Files.newInputStream(file)) {
            bytes = input.readNBytes(MAX_BYTES);
        }
        boolean hasHeader = bytes.length >= HEADER_BYTES && bytes[0] == CHECKED;
        byte[] record = hasHeader ? Arrays.copyOfRange(bytes, HEADER_BYTES, bytes.length) : bytes;
        try {
            AgentStatus status = PayloadCodec.decode(record, AgentStatus.class);
            if (Arrays.equals(bytes, hasHeader ? checked(record) : PayloadCodec.encode(status))) {
                return status;
            }
        } catch (MalformedException unreadable) {
            // An unreadable record is reported as damage below.
        }
        throw new FileSystemException(
                file.toString(),
                null,
                "it is damaged; nothing else depends on it, and the agent writes it again when it starts");
    }

    private static byte[] checked(byte[] record) {
        CRC32C sum = new CRC32C();
        sum.update(record);
        return ByteBuffer.allocate(HEADER_BYTES + record.length)
                .put(CHECKED)
                .putInt((int) sum.getValue())
                .put(record)
                .array();
    }

    /** Overwrites the old file if there is no space for a new one, because a full disk is just what has to be reported. */
    private boolean store(byte[] bytes) {
        Path file = catalog.folder().resolve(NAME);
        try {
            Files.move(Files.write(file.resolveSibling(NAME + ".new"), bytes), file, StandardCopyOption.ATOMIC_MOVE);
            return true;
        } catch (IOException noRoom) {
            try (FileChannel channel = FileChannel.open(file, StandardOpenOption.WRITE)) {
                boolean whole = channel.write(ByteBuffer.wrap(bytes)) == bytes.length;
                channel.truncate(bytes.length);
                return whole;
            } catch (IOException stillNone) {
                return false;
            }
        }
    }
}
