package io.waybill.intermezzo.cache;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.intermezzo.Backfetch;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.GetDir;
import io.waybill.avro.intermezzo.GetFile;
import io.waybill.avro.intermezzo.GetMl;
import io.waybill.avro.intermezzo.Grant;
import io.waybill.avro.intermezzo.Permit;
import io.waybill.avro.intermezzo.ReintegrateKml;
import io.waybill.avro.intermezzo.RevokePermit;
import io.waybill.avro.intermezzo.Sysid;
import io.waybill.avro.intermezzo.Troubles;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.RetryTimeout;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.wire.ConduitTransport;
import io.waybill.intermezzo.wire.PacketConnection;
import io.waybill.intermezzo.wire.PacketExchange;
import io.waybill.intermezzo.wire.PayloadCodec;
import io.waybill.intermezzo.wire.SysidExchange;
import java.io.IOException;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The cache's end of the request layer, on one connection. It validates each incoming inode before anything uses it. */
public final class NodeConnection implements Upstream, AutoCloseable {

    private static final Duration HANDSHAKE_TIMEOUT = Duration.ofSeconds(30);

    /** Handles the requests that a node sends to a replica, other than backfetches. */
    interface Listener {
        /** Returns the cache's position in the log after it has applied the page. */
        long onLog(LogPage page);

        /** Returns once the permit may be given up. On a slow line, {@code holdTime} is how long that may take. */
        void onRevoke(long epoch, Optional<Duration> holdTime);
    }

    private final PacketConnection connection;
    private final ConduitTransport transport;
    private final RetryTimeout timeout;
    private final BandwidthEstimator pace = new BandwidthEstimator(System::nanoTime);
    private final @Nullable Listener listener;
    private volatile @Nullable ChunkSource backfetch;

    private NodeConnection(
            RemoteFileset remote,
            @Nullable String replica,
            @Nullable Listener listener,
            PartialMessageStore partials,
            int failures)
            throws IOException {
        this.listener = listener;
        timeout = remote.timeout();
        Socket socket = remote.dialer().dial();
        try {
            // The first dial is given the longest time.
            Duration wait = Conduit.greetingTimeoutAfter(failures + 3, HANDSHAKE_TIMEOUT);
            SysidExchange.attach(
                    socket, new Sysid(SysidExchange.PROTOCOL, remote.fileset(), replica, remote.token()), wait);
            transport = SocketConduits.newTransport(timeout::noteSlowProgress);
            connection = new PacketConnection(transport, true, this::handle, SocketConduits.THREADS);
            SocketConduits.runConduit(socket, transport, connection, partials, remote.rate());
        } catch (IOException | RuntimeException e) {
            SocketConduits.closeQuietly(socket);
            throw e;
        }
    }

    /** Opens a read-only connection, which names no replica. */
    public static NodeConnection visit(RemoteFileset remote) throws IOException {
        return new NodeConnection(remote, null, null, new PartialMessageStore(System::nanoTime), 0);
    }

    /** @param failures how many dials in a row have failed */
    static NodeConnection open(
            RemoteFileset remote, String replica, Listener listener, PartialMessageStore partials, int failures)
            throws IOException {
        return new NodeConnection(remote, replica, listener, partials, failures);
    }

    @Override
    public BandwidthEstimator pace() {
        return pace;
    }

    CompletableFuture<String> closed() {
        return connection.closed();
    }

    @Override
    public Grant permit() {
        return connection.call(new Permit()).as(Grant.class);
    }

    @Override
    public long reintegrate(Batch batch, ChunkSource supplier) {
        backfetch = supplier;
        try {
            return connection
                    .call(new ReintegrateKml(), PayloadCodec.encode(batch))
                    .as(LogPosition.class)
                    .getPosition();
        } finally {
            backfetch = null;
        }
    }

    @Override
    public LogPage getMl(ReadLog range) {
        LogPage page = decodeLogPage(connection.call(new GetMl(range)).bulk());
        timeout.noteRoundTrip(transport.roundTrip());
        return page;
    }

    @Override
    public DirPage getDir(ReadDir range) {
        DirPage page = PayloadCodec.decode(connection.call(new GetDir(range)).bulk(), DirPage.class);
        page.getInodes().forEach(Inodes::check);
        return page;
    }

    @Override
    public List<byte[]> read(List<ChunkRef> chunks) {
        return RemoteChunkRepository.checked(
                RemoteChunkRepository.unpack(
                        connection.call(new GetFile(chunks)).bulk()),
                chunks);
    }

    void reportProblems(List<String> troubles) {
        connection.call(new Troubles(troubles));
    }

    @Override
    public void close() {
        connection.close("this end closed it");
    }

    private SpecificRecord handle(SpecificRecord request, PacketExchange exchange) {
        ChunkSource supplier = backfetch;
        if (request instanceof Backfetch wanted && supplier != null) {
            RemoteChunkRepository.requireBatch(wanted.getChunks().stream().mapToInt(ChunkRef::getSize));
            exchange.sendChunks(RemoteChunkRepository.pack(supplier.read(wanted.getChunks())));
        } else if (request instanceof RevokePermit revoke && listener != null) {
            listener.onRevoke(revoke.getEpoch(), transport.permitHoldTime());
        } else if (request instanceof ReintegrateKml && listener != null) {
            return new LogPosition(listener.onLog(decodeLogPage(exchange.receiveBulk())));
        } else {
            return Problem.BAD_RECORD.refusal(
                    "a cache does not answer %s now", request.getSchema().getName());
        }
        return new Done();
    }

    private LogPage decodeLogPage(byte[] bulk) {
        LogPage page = PayloadCodec.decode(bulk, LogPage.class);
        page.getEntries().forEach(entry -> Inodes.check(entry.getChange().getModification()));
        return page;
    }
}
