package io.waybill.intermezzo.cache;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.intermezzo.Attached;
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
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Threads;
import io.waybill.eventlog.trees.ChunkSource;
import io.waybill.eventlog.trees.PackedDepot;
import io.waybill.fs.Inodes;
import io.waybill.intermezzo.wire.Connection;
import io.waybill.intermezzo.wire.Exchange;
import io.waybill.intermezzo.wire.Payloads;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The request layer at a cache, on one connection. It checks every inode that comes before anything can use it. */
public final class Uplink implements Upstream, AutoCloseable {
    private static final Executor THREADS = Executors.newCachedThreadPool(Threads.named("intermezzo"));

    /** What a node asks of a replica, besides content. */
    interface Listener {
        /** Returns how much of the log the cache has now. */
        long onLog(LogPage page);

        /** Returns once the permit may go. */
        void onRevoke(long epoch);
    }

    private final Connection connection;
    private final @Nullable Listener listener;
    private volatile @Nullable ChunkSource backfetch;

    private Uplink(Socket socket, @Nullable Listener listener) {
        this.listener = listener;
        connection = new Connection(new SocketLine(socket), true, this::handle, THREADS, System::nanoTime);
    }

    /** A connection that only reads. */
    public static Uplink visit(Remote remote) throws IOException {
        return open(remote, null, null);
    }

    static Uplink open(Remote remote, @Nullable String replica, @Nullable Listener listener) throws IOException {
        Socket socket = remote.dialer().dial();
        Uplink uplink = new Uplink(socket, listener);
        THREADS.execute(() -> uplink.listen(socket));
        uplink.tick();
        try {
            uplink.connection
                    .call(new Sysid(Payloads.PROTOCOL, remote.fileset(), replica, remote.token()))
                    .as(Attached.class);
            return uplink;
        } catch (RuntimeException e) {
            uplink.close();
            throw e;
        }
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
        return logIn(connection.call(new GetMl(range)).bulk());
    }

    @Override
    public DirPage getDir(ReadDir range) {
        DirPage page = Payloads.decode(connection.call(new GetDir(range)).bulk(), DirPage.class);
        page.getInodes().forEach(Inodes::check);
        return page;
    }

    @Override
    public List<byte[]> read(List<ChunkRef> chunks) {
        return PackedDepot.checked(
                PackedDepot.unpack(connection.call(new GetFile(chunks)).bulk()), chunks);
    }

    @Override
    public void close() {
        connection.close("this end closed it");
    }

    private SpecificRecord handle(SpecificRecord request, Exchange exchange) {
        ChunkSource supplier = backfetch;
        if (request instanceof Backfetch wanted && supplier != null) {
            PackedDepot.requireBatch(wanted.getChunks().stream().mapToInt(ChunkRef::getSize));
            exchange.sendBulk(PackedDepot.pack(supplier.read(wanted.getChunks())));
        } else if (request instanceof RevokePermit revoke && listener != null) {
            listener.onRevoke(revoke.getEpoch());
        } else if (request instanceof ReintegrateKml && listener != null) {
            return new LogPosition(listener.onLog(logIn(exchange.receiveBulk())));
        } else {
            return Problem.BAD_RECORD.refusal(
                    "a cache does not answer %s now", request.getSchema().getName());
        }
        return new Done();
    }

    private static LogPage logIn(byte[] bulk) {
        LogPage page = Payloads.decode(bulk, LogPage.class);
        page.getEntries().forEach(entry -> Inodes.check(entry.getChange().getModification()));
        return page;
    }

    private void listen(Socket socket) {
        byte[] buffer = new byte[128 * 1024];
        try {
            InputStream input = socket.getInputStream();
            for (int count = input.read(buffer); count >= 0; count = input.read(buffer)) {
                connection.received(ByteBuffer.wrap(buffer, 0, count));
            }
            connection.close("the node closed the connection");
        } catch (IOException e) {
            connection.close(String.valueOf(e.getMessage()));
        }
    }

    private void tick() {
        if (!connection.closed().isDone()) {
            connection.tick();
            Futures.delay(Duration.ofSeconds(1)).thenRunAsync(this::tick, THREADS);
        }
    }

    private static final class SocketLine implements Connection.Line {
        private final Socket socket;

        /** Fair, so that a ping gets in between two packets of bulk data. */
        private final Lock writing = new ReentrantLock(true);

        SocketLine(Socket socket) {
            this.socket = socket;
        }

        @Override
        public void send(byte[] packet) throws IOException {
            writing.lock();
            try {
                socket.getOutputStream().write(packet);
            } finally {
                writing.unlock();
            }
        }

        @Override
        public void close() {
            try {
                socket.close();
            } catch (IOException broken) {
                // It is closed either way.
            }
        }
    }
}
