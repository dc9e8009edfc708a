package io.waybill.intermezzo.node;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.intermezzo.Attached;
import io.waybill.avro.intermezzo.Backfetch;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.GetDir;
import io.waybill.avro.intermezzo.GetFile;
import io.waybill.avro.intermezzo.GetMl;
import io.waybill.avro.intermezzo.Permit;
import io.waybill.avro.intermezzo.ReintegrateKml;
import io.waybill.avro.intermezzo.RevokePermit;
import io.waybill.avro.intermezzo.Sysid;
import io.waybill.avro.intermezzo.Troubles;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.fs.FolderService;
import io.waybill.fs.live.CacheConnection;
import io.waybill.fs.live.CacheSession;
import io.waybill.intermezzo.wire.ConduitTransport;
import io.waybill.intermezzo.wire.PacketConnection;
import io.waybill.intermezzo.wire.PacketExchange;
import io.waybill.intermezzo.wire.PayloadCodec;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Executor;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The node's end of the request layer for one cache. It serves the cache's requests, and sends it the node's. */
final class CachePeer implements CacheConnection {
    private record Attachment(
            CacheSession session,
            Bearer bearer,
            String fileset,
            @Nullable String replica) {}

    private final FolderService filesets;
    private final Authenticator authenticator;
    private final PacketConnection connection;
    private final ConduitTransport transport;
    private final BandwidthEstimator pace = new BandwidthEstimator(System::nanoTime);
    private volatile @Nullable Attachment session;

    CachePeer(FolderService filesets, Authenticator authenticator, ConduitTransport transport, Executor blocking) {
        this.transport = transport;
        this.authenticator = authenticator;
        this.filesets = filesets;
        connection = new PacketConnection(transport, false, this::handle, blocking);
    }

    PacketConnection connection() {
        return connection;
    }

    @Override
    public long reintegrate(LogPage page) {
        return connection
                .call(new ReintegrateKml(), PayloadCodec.encode(page))
                .as(LogPosition.class)
                .getPosition();
    }

    @Override
    public void revokePermit(long epoch) {
        connection.call(new RevokePermit(epoch));
    }

    @Override
    public List<Chunk> backfetch(List<ChunkRef> chunks) {
        return RemoteChunkRepository.decode(
                connection.call(new Backfetch(chunks)).bulk());
    }

    @Override
    public BandwidthEstimator pace() {
        return pace;
    }

    @Override
    public Optional<Duration> permitHoldTime() {
        return transport.permitHoldTime();
    }

    @Override
    public void close() {
        connection.close("the node could not keep it up to date");
    }

    private SpecificRecord handle(SpecificRecord request, PacketExchange exchange) {
        if (request instanceof Sysid) {
            return Problem.BAD_RECORD.refusal("Sysid comes once");
        }
        Attachment attachment = requireNonNull(session);
        boolean reads = request instanceof GetMl
                || request instanceof GetDir
                || request instanceof GetFile
                || request instanceof Troubles;
        attachment.bearer().require(new RequiredRight(reads ? Right.READ : Right.WRITE, "fs", attachment.fileset()));
        CacheSession attached = attachment.session();
        if (request instanceof Permit) {
            return attached.permit();
        }
        if (request instanceof ReintegrateKml) {
            return attached.reintegrate(PayloadCodec.decode(exchange.receiveBulk(), Batch.class));
        }
        if (request instanceof GetMl get) {
            exchange.sendBulk(PayloadCodec.encode(attached.getMl(get.getRange())));
        } else if (request instanceof GetDir get) {
            exchange.sendBulk(PayloadCodec.encode(attached.getDir(get.getRange())));
        } else if (request instanceof GetFile get) {
            exchange.sendChunks(RemoteChunkRepository.encode(attached.getFile(get.getChunks())));
        } else if (request instanceof Troubles troubles) {
            attached.noteTroubles(troubles.getTroubles());
        } else {
            return Problem.BAD_RECORD.refusal(
                    "only a node asks for %s", request.getSchema().getName());
        }
        return new Done();
    }

    /** Checks the cache's token and opens its session, which ends with the connection. It blocks. */
    Attached attach(Sysid sysid) {
        Bearer bearer = Futures.await(authenticator.identify(sysid.getToken()));
        bearer.require(new RequiredRight(Right.READ, "fs", sysid.getFileset()));
        CacheSession fresh = filesets.attach(bearer, sysid.getFileset(), sysid.getReplica(), this);
        Attached attached = fresh.describe();
        session = new Attachment(fresh, bearer, sysid.getFileset(), sysid.getReplica());
        connection.closed().thenRun(fresh::close);
        return attached;
    }

    /** Names the attached cache in the same way on each of its connections, so that a cut message can be resumed. */
    String scope() {
        Attachment attachment = requireNonNull(session);
        return String.join(
                "\t",
                "cache",
                attachment.bearer().principal(),
                attachment.fileset(),
                String.valueOf(attachment.replica()));
    }

    /** Closes the connection when the cache's token is revoked. Call it once the conduit is open. */
    void watchToken() {
        connection.closed().thenRun(requireNonNull(session).bearer().onRevoked(connection::refuse));
    }
}
