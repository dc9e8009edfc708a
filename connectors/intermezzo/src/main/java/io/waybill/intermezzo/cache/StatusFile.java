package io.waybill.intermezzo.cache;

import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.eventlog.trees.Disk;
import io.waybill.intermezzo.wire.Payloads;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What an agent says of itself, for other processes. Nothing depends on it. */
public final class StatusFile {
    private static final String NAME = "status";
    private static final int MAX_PROBLEMS = 100;

    private final Catalog catalog;
    private @Nullable AgentStatus written;

    StatusFile(Catalog catalog) {
        this.catalog = catalog;
    }

    /** Takes the folder of a catalog. Whether its agent runs is found from the lock, since a killed one says nothing. */
    public static AgentStatus read(Path folder) throws IOException {
        AgentStatus status = Payloads.decode(Files.readAllBytes(folder.resolve(NAME)), AgentStatus.class);
        status.setRunning(Disk.isClaimed(folder));
        status.setConnected(status.getConnected() && status.getRunning());
        return status;
    }

    AgentStatus write(boolean connected, List<String> problems) throws IOException {
        AgentStatus status;
        synchronized (catalog) {
            JournalHead head = catalog.head();
            Set<Long> unsent = catalog.index().unsent();
            long incoming = catalog.stale().stream()
                    .filter(id -> !unsent.contains(id)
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
        if (!status.equals(written)) {
            Files.move(
                    Files.write(catalog.folder().resolve(NAME + ".new"), Payloads.encode(status)),
                    catalog.folder().resolve(NAME),
                    StandardCopyOption.ATOMIC_MOVE);
            written = status;
        }
        return status;
    }
}
