package io.waybill.ops.cli;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.client.WaybillException;
import io.waybill.client.internal.Fields;
import io.waybill.client.internal.Transport;
import io.waybill.client.internal.Trust;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.net.Endpoint;
import io.waybill.eventlog.trees.Disk;
import io.waybill.intermezzo.cache.Agent;
import io.waybill.intermezzo.cache.Observer;
import io.waybill.intermezzo.cache.Remote;
import io.waybill.intermezzo.mount.Mount;
import io.waybill.intermezzo.sync.Restore;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.intermezzo.wire.Connection;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The commands that speak the InterMezzo protocol. */
final class CacheRuns implements Observer {
    private static final int DIAL_MILLIS = 5000;

    private final Session session;
    private final Remote remote;

    CacheRuns(Session session, String fileset) {
        this.session = session;
        remote = new Remote(Names.checkKey(fileset), this::dial, session.token());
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

    void sync(Path folder, SyncedFolder.Options options) throws IOException {
        boolean newFolder = !Files.exists(folder, NOFOLLOW_LINKS);
        boolean first = !Files.exists(SyncedFolder.stateOf(folder), NOFOLLOW_LINKS);
        try (Agent agent = SyncedFolder.open(remote, folder, options, this)) {
            if (options.watches()) {
                session.closeOnSignal(agent);
                agent.run(() -> session.output().line("ready " + folder));
            } else {
                report(agent.once(), folder);
            }
        } catch (RefusedException refused) {
            // A mistyped name must not tie the folder to it.
            if (first && refused.refusal().getError().equals("NoSuchFileset")) {
                Disk.delete(SyncedFolder.stateOf(folder));
                if (newFolder && Disk.children(folder).isEmpty()) {
                    Files.delete(folder);
                }
            }
            throw refused;
        }
    }

    void mount(Path point, @Nullable Path cache, long cacheBytes) throws IOException {
        try (Mount mount = new Mount(remote, point, cache != null ? cache : usualCache(), cacheBytes, this)) {
            session.closeOnSignal(mount);
            mount.run(() -> session.output().line("ready " + point));
        }
    }

    void restore(String path, Instant time, Path folder) throws IOException {
        try {
            long files = Restore.run(remote, path, time, folder, this);
            session.output().result(Fields.of("files", files), () -> "restored into " + folder + "; files: " + files);
        } catch (SocketException e) {
            throw Connection.LOST.exception("%s", String.valueOf(e.getMessage()));
        }
    }

    @Override
    public Transfer transfer(String task, long bytes) {
        Progress bar = new Progress(session, task, () -> bytes);
        return new Transfer() {
            @Override
            public void onBytes(long count) {
                if (bytes >= 1 << 20) {
                    bar.onBytes(count);
                }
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

    private void report(AgentStatus status, Path folder) {
        if (status.getUnsent() + status.getIncoming() + status.getProblems().size() > 0) {
            throw new CommandFailure(
                    Session.REFUSED,
                    "NotInStep",
                    "all else is synced, but some files cannot be read or written, or keep changing; see waybill fs status "
                            + folder);
        }
        session.output()
                .result(
                        fieldsOf(status).without("running").without("connected"),
                        () -> "in step; files: " + status.getFiles() + conflicts());
    }

    private String conflicts() {
        try {
            long open = session.transport()
                    .get("/v1/filesets/" + Transport.segment(remote.fileset()))
                    .number("conflicts");
            return open == 0 ? "" : "; open conflicts: " + open + ", see waybill fs conflicts " + remote.fileset();
        } catch (WaybillException goneMeanwhile) {
            return "";
        }
    }

    private Path usualCache() {
        Map<String, String> environment = session.console.environment();
        String home = environment.getOrDefault("HOME", System.getProperty("user.home"));
        return Path.of(environment.getOrDefault("XDG_CACHE_HOME", home + "/.cache"), "waybill");
    }

    private Socket dial() throws IOException {
        Socket socket = new Socket();
        try {
            Session.Listener listener = session.listener("fs");
            Endpoint where = listener.endpoint();
            socket.setTcpNoDelay(true);
            socket.connect(new InetSocketAddress(where.host(), where.port()), DIAL_MILLIS);
            if (!listener.tls()) {
                return socket;
            }
            // Without a limit, closing TLS waits for a writer that a silent node has blocked.
            socket.setSoLinger(true, 1);
            return Trust.secure(Trust.in(session.authorities()), socket, where.host());
        } catch (IOException | WaybillException e) {
            socket.close();
            if (e instanceof WaybillException refusal && !Session.isUnanswered(refusal)) {
                throw refusal;
            }
            throw new ConnectException(e.getMessage());
        }
    }
}
