package io.waybill.ops.cli.fs;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.client.Fields;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.intermezzo.cache.CacheAgent;
import io.waybill.intermezzo.cache.CacheObserver;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.intermezzo.mount.FilesetMount;
import io.waybill.intermezzo.sync.FolderRestore;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.intermezzo.wire.PacketConnection;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.TransferBar;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Runs the {@code fs} commands that speak InterMezzo, the file sync protocol: sync, mount and restore. */
final class CacheCommandRunner implements CacheObserver {
    private static final int DIAL_MILLIS = 5000;
    private static final int ASK_AGAIN_AFTER = 50;

    private final CliSession session;
    private final RemoteFileset remote;
    private int failures;

    private volatile CliSession.@Nullable Listener known;

    CacheCommandRunner(CliSession session, String fileset, long rate) {
        this.session = session;
        remote = new RemoteFileset(Names.checkKey(fileset), this::dial, session.token(), rate, session.timeout());
    }

    static Fields fieldsOf(AgentStatus status) {
        return Fields.of(
                "fileset",
                status.getFileset(),
                "replica",
                status.getReplica(),
                "running",
                status.getRunning(),
                "connected",
                status.getConnected(),
                "files",
                status.getFiles(),
                "unsent",
                status.getUnsent(),
                "incoming",
                status.getIncoming(),
                "received",
                status.getReceived(),
                "problems",
                status.getProblems());
    }

    /** Syncs a folder. A long-running agent waits for a folder that disappears, as when its disk is unmounted. */
    void sync(Path folder, SyncedFolder.Options options) throws IOException {
        while (true) {
            try {
                runAgent(folder, options);
                return;
            } catch (RefusedException refused) {
                if (!options.watches() || !SyncedFolder.FOLDER_GONE.is(refused.refusal())) {
                    throw refused;
                }
                session.note(refused.getMessage() + ", and this agent goes on");
            }
            do {
                Futures.await(Futures.delay(Duration.ofSeconds(2)));
            } while (!Files.exists(SyncedFolder.stateOf(folder).resolve("journal")));
        }
    }

    private void runAgent(Path folder, SyncedFolder.Options options) throws IOException {
        boolean newFolder = !Files.exists(folder, NOFOLLOW_LINKS);
        boolean first = !Files.exists(SyncedFolder.stateOf(folder), NOFOLLOW_LINKS);
        try (CacheAgent agent = SyncedFolder.open(remote, folder, options, this)) {
            if (options.watches()) {
                session.closeOnSignal(agent);
                agent.run(() -> session.output().line("ready " + folder));
            } else {
                report(agent.once(), agent.conflicts(), folder);
            }
        } catch (RefusedException refused) {
            // A mistyped fileset name must not stay bound to the folder.
            if (first && refused.refusal().getError().equals("NoSuchFileset")) {
                FileOperations.delete(SyncedFolder.stateOf(folder));
                if (newFolder && FileOperations.children(folder).isEmpty()) {
                    Files.delete(folder);
                }
            }
            throw refused;
        }
    }

    void mount(Path point, @Nullable Path cache, long cacheBytes) throws IOException {
        try (FilesetMount mount =
                new FilesetMount(remote, point, cache != null ? cache : usualCache(), cacheBytes, this)) {
            session.closeOnSignal(mount);
            mount.run(() -> session.output().line("ready " + point));
        }
    }

    void restore(String path, Instant time, Path folder) throws IOException {
        try {
            long files = FolderRestore.run(remote, path, time, folder, this);
            session.output().result(Fields.of("files", files), () -> "restored into " + folder + "; files: " + files);
        } catch (SocketException e) {
            throw PacketConnection.LOST.exception("%s", String.valueOf(e.getMessage()));
        }
    }

    @Override
    public Transfer transfer(String task, long bytes) {
        TransferBar bar = new TransferBar(session, task, () -> bytes);
        return new Transfer() {
            @Override
            public void onBytes(long count) {
                bar.onBytes(count);
            }

            @Override
            public void close() {
                bar.close();
            }
        };
    }

    @Override
    public void note(String message) {
        session.note(message);
    }

    private void report(AgentStatus status, long conflicts, Path folder) {
        if (status.getUnsent() + status.getIncoming() + status.getProblems().size() > 0) {
            String first = status.getProblems().stream().findFirst().orElse("some files keep changing");
            String prefix = SyncedFolder.MASS_DELETE + ": ";
            throw first.startsWith(prefix)
                    ? new CommandFailure(ExitCode.REFUSED, SyncedFolder.MASS_DELETE, first.substring(prefix.length()))
                    : new CommandFailure(ExitCode.REFUSED, "NotInStep", first + "; see waybill fs status " + folder);
        }
        session.output()
                .result(
                        fieldsOf(status).without("running").without("connected"),
                        () -> "in step; files: " + status.getFiles() + hintAt(conflicts));
    }

    private String hintAt(long conflicts) {
        return conflicts == 0
                ? ""
                : "; open conflicts: " + conflicts + ", see waybill fs conflicts " + remote.fileset();
    }

    private Path usualCache() {
        Map<String, String> environment = session.console.environment();
        String home = environment.getOrDefault("HOME", System.getProperty("user.home"));
        return Path.of(environment.getOrDefault("XDG_CACHE_HOME", home + "/.cache"), "waybill");
    }

    private Socket dial() throws IOException {
        Socket socket = new Socket();
        try {
            // On a line that is up for seconds, there is no time to ask for the port before each dial.
            CliSession.Listener last = remote.timeout().isThin() ? known : null;
            CliSession.Listener listener = last != null ? last : session.listener("fs");
            known = listener;
            Endpoint where = listener.endpoint();
            socket.setTcpNoDelay(true);
            socket.connect(new InetSocketAddress(where.host(), where.port()), DIAL_MILLIS);
            if (!listener.tls()) {
                return socket;
            }
            // Without a limit, closing TLS waits for a writer that a silent node has blocked.
            socket.setSoLinger(true, 1);
            socket.setSoTimeout(2 * DIAL_MILLIS);
            return session.api().secure(socket, where.host());
        } catch (IOException | WaybillException e) {
            socket.close();
            if (++failures % ASK_AGAIN_AFTER == 0) {
                known = null;
            }
            if (e instanceof WaybillException refusal && !refusal.isUnanswered()) {
                throw refusal;
            }
            throw new ConnectException(e.getMessage());
        }
    }
}
