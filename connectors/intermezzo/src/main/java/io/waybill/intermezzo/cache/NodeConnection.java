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
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Pace;
import io.waybill.eventlog.line.Patience;
import io.waybill.eventlog.line.Remnants;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.wire.ConduitLine;
import io.waybill.intermezzo.wire.Connection;
import io.waybill.intermezzo.wire.Exchange;
import io.waybill.intermezzo.wire.Payloads;
import io.waybill.intermezzo.wire.SysidExchange;
import java.io.IOException;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The request layer at a cache, on one connection. It checks every inode that comes before anything can use it. */
public final class NodeConnection implements Upstream, AutoCloseable {

    private static final Duration FIRST_ANSWER = Duration.ofSeconds(30);

    /** What a node asks of a replica, besides content. */
    interface Listener {
        /** Returns how much of the log the cache has now. */
        long onLog(LogPage page);

        /** Returns once the permit may go. On a line that is not near, a turn may take that long. */
        void onRevoke(long epoch, Optional<Duration> turn);
    }

    private final Connection connection;
    private final ConduitLine line;
    private final Patience patience;
    private final Pace pace = new Pace(System::nanoTime);
    private final @Nullable Listener listener;
    private volatile @Nullable ChunkSource backfetch;

    private NodeConnection(
            Remote remote, @Nullable String replica, @Nullable Listener listener, Remnants remnants, int failures)
            throws IOException {
        this.listener = listener;
        patience = remote.patience();
        Socket socket = remote.dialer().dial();
        try {
            // The first dial is given the longest time.
            Duration wait = Conduit.patienceAfter(failures + 3, FIRST_ANSWER);
            SysidExchange.attach(
                    socket, new Sysid(SysidExchange.PROTOCOL, remote.fileset(), replica, remote.token()), wait);
            line = SocketLines.newConduitLine(patience::noteCrawl);
            connection = new Connection(line, true, this::handle, SocketLines.THREADS);
            SocketLines.runConduit(socket, line, connection, remnants, remote.rate());
        } catch (IOException | RuntimeException e) {
            SocketLines.hangUp(socket);
            throw e;
        }
    }

    /** A connection that only reads. */
    public static NodeConnection visit(Remote remote) throws IOException {
        return new NodeConnection(remote, null, null, new Remnants(System::nanoTime), 0);
    }

    /** @param failures how many dials in a row have failed */
    static NodeConnection open(Remote remote, String replica, Listener listener, Remnants remnants, int failures)
            throws IOException {
        return new NodeConnection(remote, replica, listener, remnants, failures);
    }

    @Override
    public Pace pace() {
        return pace;
    }

    /** Completes with the reason. */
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
                    .call(new ReintegrateKml(), Payloads.encode(batch))
                    .as(LogPosition.class)
                    .getPosition();
        } finally {
            backfetch = null;
        }
    }

    @Override
    public LogPage getMl(ReadLog range) {
        LogPage page = logIn(connection.call(new GetMl(range)).bulk());
        patience.noteRoundTrip(line.roundTrip());
        return page;
    }

    @Override
    public DirPage getDir(ReadDir range) {
        DirPage page = Payloads.decode(connection.call(new GetDir(range)).bulk(), DirPage.class);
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

    void tell(List<String> troubles) {
        connection.call(new Troubles(troubles));
    }

    @Override
    public void close() {
        connection.close("this end closed it");
    }

    private SpecificRecord handle(SpecificRecord request, Exchange exchange) {
        ChunkSource supplier = backfetch;
        if (request instanceof Backfetch wanted && supplier != null) {
            RemoteChunkRepository.requireBatch(wanted.getChunks().stream().mapToInt(ChunkRef::getSize));
            exchange.sendChunks(RemoteChunkRepository.pack(supplier.read(wanted.getChunks())));
        } else if (request instanceof RevokePermit revoke && listener != null) {
            listener.onRevoke(revoke.getEpoch(), line.permitHoldTime());
        } else if (request instanceof ReintegrateKml && listener != null) {
            return new LogPosition(listener.onLog(logIn(exchange.receiveBulk())));
        } else {
            return Problem.BAD_RECORD.refusal(
                    "a cache does not answer %s now", request.getSchema().getName());
        }
        return new Done();
    }

    private LogPage logIn(byte[] bulk) {
        LogPage page = Payloads.decode(bulk, LogPage.class);
        page.getEntries().forEach(entry -> Inodes.check(entry.getChange().getModification()));
        return page;
    }
}
