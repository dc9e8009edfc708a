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
import io.waybill.eventlog.Need;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.Gate;
import io.waybill.eventlog.line.Pace;
import io.waybill.fs.FolderService;
import io.waybill.fs.live.CacheConnection;
import io.waybill.fs.live.CacheSession;
import io.waybill.intermezzo.wire.ConduitLine;
import io.waybill.intermezzo.wire.Connection;
import io.waybill.intermezzo.wire.Exchange;
import io.waybill.intermezzo.wire.Payloads;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Executor;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The request layer at a node: what one cache may ask, and what it is asked. */
final class CachePeer implements CacheConnection {
    private record Visit(
            CacheSession session,
            Bearer bearer,
            String fileset,
            @Nullable String replica) {}

    private final FolderService filesets;
    private final Gate gate;
    private final Connection connection;
    private final ConduitLine line;
    private final Pace pace = new Pace(System::nanoTime);
    private volatile @Nullable Visit session;

    CachePeer(FolderService filesets, Gate gate, ConduitLine line, Executor blocking) {
        this.line = line;
        this.gate = gate;
        this.filesets = filesets;
        connection = new Connection(line, false, this::handle, blocking);
    }

    Connection connection() {
        return connection;
    }

    @Override
    public long reintegrate(LogPage page) {
        return connection
                .call(new ReintegrateKml(), Payloads.encode(page))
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
    public Pace pace() {
        return pace;
    }

    @Override
    public Optional<Duration> permitHoldTime() {
        return line.permitHoldTime();
    }

    @Override
    public void close() {
        connection.close("the node could not keep it up to date");
    }

    private SpecificRecord handle(SpecificRecord request, Exchange exchange) {
        if (request instanceof Sysid) {
            return Problem.BAD_RECORD.refusal("Sysid comes once");
        }
        Visit visit = requireNonNull(session);
        boolean reads = request instanceof GetMl
                || request instanceof GetDir
                || request instanceof GetFile
                || request instanceof Troubles;
        visit.bearer().require(new Need(reads ? Right.READ : Right.WRITE, "fs", visit.fileset()));
        CacheSession attached = visit.session();
        if (request instanceof Permit) {
            return attached.permit();
        }
        if (request instanceof ReintegrateKml) {
            return attached.reintegrate(Payloads.decode(exchange.receiveBulk(), Batch.class));
        }
        if (request instanceof GetMl get) {
            exchange.sendBulk(Payloads.encode(attached.getMl(get.getRange())));
        } else if (request instanceof GetDir get) {
            exchange.sendBulk(Payloads.encode(attached.getDir(get.getRange())));
        } else if (request instanceof GetFile get) {
            exchange.sendChunks(RemoteChunkRepository.encode(attached.getFile(get.getChunks())));
        } else if (request instanceof Troubles told) {
            attached.noteTroubles(told.getTroubles());
        } else {
            return Problem.BAD_RECORD.refusal(
                    "only a node asks for %s", request.getSchema().getName());
        }
        return new Done();
    }

    /** Checks the cache's token and opens its session, which ends with the connection. It blocks. */
    Attached attach(Sysid sysid) {
        Bearer bearer = Futures.await(gate.identify(sysid.getToken()));
        bearer.require(new Need(Right.READ, "fs", sysid.getFileset()));
        CacheSession fresh = filesets.attach(bearer, sysid.getFileset(), sysid.getReplica(), this);
        Attached attached = fresh.describe();
        session = new Visit(fresh, bearer, sysid.getFileset(), sysid.getReplica());
        connection.closed().thenRun(fresh::close);
        return attached;
    }

    /** Names the attached cache in the same way on each of its connections, so that a cut message can be resumed. */
    String scope() {
        Visit visit = requireNonNull(session);
        return String.join("\t", "cache", visit.bearer().principal(), visit.fileset(), String.valueOf(visit.replica()));
    }

    /** Closes the connection when the cache's token is revoked. Call it once the conduit is open. */
    void watchToken() {
        connection.closed().thenRun(requireNonNull(session).bearer().onRevoked(connection::refuse));
    }
}
