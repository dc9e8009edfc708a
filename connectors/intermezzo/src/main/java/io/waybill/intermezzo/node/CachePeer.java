package io.waybill.intermezzo.node;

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
import io.waybill.eventlog.access.Bearer;
import io.waybill.eventlog.access.Gate;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.PackedDepot;
import io.waybill.eventlog.line.Pace;
import io.waybill.fs.CacheLine;
import io.waybill.fs.Filesets;
import io.waybill.fs.live.CacheSession;
import io.waybill.intermezzo.wire.Connection;
import io.waybill.intermezzo.wire.Exchange;
import io.waybill.intermezzo.wire.Payloads;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** The request layer at a node: what one cache may ask, and what it is asked. */
final class CachePeer implements CacheLine {
    /** How the connection's packets are carried. */
    interface Carriage {
        /** The next packet is the reply to Sysid. All after it go on a conduit, if a scope is given for what cuts leave of them. */
        void attached(Optional<String> scope);

        Optional<Duration> turn();
    }

    private record Visit(CacheSession session, Bearer bearer, String fileset) {}

    private final Filesets filesets;
    private final Gate gate;
    private final Connection connection;
    private final Carriage carriage;
    private final Pace pace = new Pace(System::nanoTime);
    private final AtomicReference<@Nullable Visit> session = new AtomicReference<>();

    CachePeer(Filesets filesets, Gate gate, Carriage carriage, Function<Connection.Handler, Connection> opener) {
        this.carriage = carriage;
        this.gate = gate;
        this.filesets = filesets;
        connection = opener.apply(this::handle);
    }

    Connection connection() {
        return connection;
    }

    void requireAttached() {
        if (session.get() == null) {
            connection.refuse(Problem.BAD_RECORD.refusal("no Sysid came"));
        }
    }

    @Override
    public long reintegrate(LogPage page) {
        return connection
                .call(new ReintegrateKml(), Payloads.encode(page, connection))
                .as(LogPosition.class)
                .getPosition();
    }

    @Override
    public void revokePermit(long epoch) {
        connection.call(new RevokePermit(epoch));
    }

    @Override
    public List<Chunk> backfetch(List<ChunkRef> chunks) {
        return PackedDepot.decode(connection.call(new Backfetch(chunks)).bulk());
    }

    @Override
    public Pace pace() {
        return pace;
    }

    @Override
    public Optional<Duration> turn() {
        return carriage.turn();
    }

    @Override
    public void close() {
        connection.close("the node could not keep it up to date");
    }

    private SpecificRecord handle(SpecificRecord request, Exchange exchange) {
        if (request instanceof Sysid sysid) {
            return attach(sysid);
        }
        Visit visit = session.get();
        if (visit == null) {
            return Problem.BAD_RECORD.refusal("Sysid comes first");
        }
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
            return attached.reintegrate(Payloads.decode(exchange.receiveBulk(), Batch.class, connection));
        }
        if (request instanceof GetMl get) {
            exchange.sendBulk(Payloads.encode(attached.getMl(get.getRange()), connection));
        } else if (request instanceof GetDir get) {
            exchange.sendBulk(Payloads.encode(attached.getDir(get.getRange()), connection));
        } else if (request instanceof GetFile get) {
            exchange.sendChunks(PackedDepot.encode(attached.getFile(get.getChunks())));
        } else if (request instanceof Troubles told) {
            attached.noteTroubles(told.getTroubles());
        } else {
            return Problem.BAD_RECORD.refusal(
                    "only a node asks for %s", request.getSchema().getName());
        }
        return new Done();
    }

    private SpecificRecord attach(Sysid sysid) {
        if (sysid.getProtocol() != Payloads.PROTOCOL && sysid.getProtocol() != Payloads.PROTOCOL_ON_CONDUIT) {
            return Problem.BAD_RECORD.refusal(
                    "this node speaks protocol %d, not %d; upgrade the older end",
                    Payloads.PROTOCOL_ON_CONDUIT, sysid.getProtocol());
        }
        Bearer bearer = Futures.await(gate.identify(sysid.getToken()));
        bearer.require(new Need(Right.READ, "fs", sysid.getFileset()));
        CacheSession fresh = filesets.attach(bearer, sysid.getFileset(), sysid.getReplica(), this);
        Attached attached = fresh.describe();
        if (!session.compareAndSet(null, new Visit(fresh, bearer, sysid.getFileset()))) {
            return Problem.BAD_RECORD.refusal("Sysid comes once");
        }
        connection.closed().thenRun(fresh::close);
        connection.closed().thenRun(bearer.onRevoked(connection::refuse));
        carriage.attached(Optional.of(String.join(
                        "\t", "cache", bearer.principal(), sysid.getFileset(), String.valueOf(sysid.getReplica())))
                .filter(scope -> sysid.getProtocol() == Payloads.PROTOCOL_ON_CONDUIT));
        return attached;
    }
}
