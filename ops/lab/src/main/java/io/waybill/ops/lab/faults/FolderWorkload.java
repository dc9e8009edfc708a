package io.waybill.ops.lab.faults;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.client.Fields;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.intermezzo.cache.CacheAgent;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.ops.lab.faults.history.Evidence;
import io.waybill.ops.lab.faults.history.Operation;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** A workload of two synced folders. An author adds numbered files to one, and a reader counts them in the other. */
final class FolderWorkload implements Workload {
    private static final String FILESET = "notes";
    private static final String SUBJECT = "fs/files";
    private static final Duration PAUSE = Duration.ofMillis(1500);

    private final FaultRig rig;
    private final Path written;
    private final Path received;
    private long files;

    FolderWorkload(FaultRig rig, Path parent) {
        this.rig = rig;
        written = parent.resolve("written");
        received = parent.resolve("received");
    }

    @Override
    public List<Routine> prepare(SiteCaller caller) throws IOException {
        caller.submit("fs", FILESET, "CreateFileset", Fields.of()).accepted();
        Files.createDirectories(written);
        return List.of(
                new Routine("author", /* http= */ false, PAUSE, this::write),
                new Routine("reader", /* http= */ false, PAUSE, this::read));
    }

    private void write(SiteCaller caller) {
        long began = System.nanoTime();
        String name = "note" + ++files;
        try {
            Files.writeString(written.resolve(name), String.valueOf(files));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        caller.retry(node -> sync(written, node));
        caller.record(SUBJECT, Operation.Kind.WROTE, name, files, began);
    }

    private void read(SiteCaller caller) {
        long began = System.nanoTime();
        caller.record(
                SUBJECT,
                Operation.Kind.READ,
                "",
                caller.retry(node -> sync(received, node)).getFiles(),
                began);
    }

    /** Syncs once, and returns empty unless the folder is in step afterwards. */
    private Optional<AgentStatus> sync(Path folder, int node) {
        RemoteFileset remote = new RemoteFileset(FILESET, () -> dial(node), null);
        try (CacheAgent agent =
                SyncedFolder.open(remote, folder, new SyncedFolder.Options(List.of(), false, false), note -> {})) {
            return Optional.of(agent.once()).filter(status -> status.getUnsent() + status.getIncoming() == 0);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } catch (RefusedException refused) {
            if (refused.refusal().getKind() != RefusalKind.UNAVAILABLE
                    && !FolderProblems.PERMIT_LOST.is(refused.refusal())) {
                throw new NoRecoveryException("a sync was refused with " + refused.getMessage());
            }
            return Optional.empty();
        }
    }

    private Socket dial(int node) throws IOException {
        InetSocketAddress address = rig.nodes.get(node).folders();
        Socket socket = new Socket(address.getAddress(), address.getPort());
        socket.setTcpNoDelay(true);
        socket.setSoTimeout((int) SiteCaller.TIMEOUT.toMillis());
        return socket;
    }

    @Override
    public List<Evidence> evidence(SiteCaller caller, AuditLogReader events) throws IOException {
        caller.retry(node -> sync(received, node));
        List<Evidence.Trace> copies = new ArrayList<>();
        for (Path file : FileOperations.children(received)) {
            if (Files.isRegularFile(file)) {
                copies.add(new Evidence.Trace(file.getFileName().toString(), numberIn(Files.readString(file))));
            }
        }
        return List.of(
                new Evidence("the reader's folder", SUBJECT, copies),
                events.of("fs", SUBJECT, FolderWorkload::creationIn));
    }

    private static Optional<Evidence.Trace> creationIn(Fields line) {
        return Optional.of(line)
                .filter(any -> "Modified".equals(line.get("type")))
                .map(modified -> modified.object("event"))
                .filter(event -> event.object("modification").text("operation").equals("CREATE"))
                .map(event -> new Evidence.Trace(event.text("path"), numberIn(event.text("path"))));
    }

    private static long numberIn(String text) {
        return text.matches("(note)?\\d{1,18}") ? Long.parseLong(text.replace("note", "")) : 0;
    }
}
