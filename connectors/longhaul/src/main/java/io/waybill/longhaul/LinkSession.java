package io.waybill.longhaul;

import io.waybill.avro.link.FetchChunk;
import io.waybill.avro.link.Payload;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.link.Shipment;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.sites.Sites;
import io.waybill.longhaul.wire.LinkTransport;
import io.waybill.schemas.AvroModel;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Runs a forwarder and a receiver for each priority, on one connection of a link. Only the event loop may use it. */
final class LinkSession {
    /** Identifies a stream of shipments with its own order. A restored site sends as two incarnations. */
    private record Source(String incarnation, SendPriority priority) {}

    private static final int MAX_SOURCES = 2 * SendPriority.values().length;

    final LinkConnection connection;

    final long since = System.nanoTime();

    private final SiteLink.Parts parts;
    private final String site;
    private final ChunkTransfer chunks;
    private final RestoreCalls restores;
    private final List<OutboxForwarder> forwarders;
    private final Map<Source, ShipmentReceiver> receivers = new HashMap<>();
    private long sentCounted;
    private long receivedCounted;

    LinkSession(SiteLink.Parts parts, LinkConnection connection, ChunkTransfer chunks) {
        this.parts = parts;
        this.connection = connection;
        this.chunks = chunks;
        site = connection.peer.getFrom();
        restores = new RestoreCalls(parts, site, connection, this::receiver);
        ShipmentSender sender = restores.open();
        forwarders = OutboxForwarder.startAll(priority -> new OutboxForwarder(
                parts.loop(), parts.outboxes(), site, priority, sender, connection.conduit()::plainUnit));
    }

    CompletableFuture<? extends SpecificRecord> answer(Object request, LinkTransport.Route route) {
        if (request instanceof Shipment shipment) {
            return receiver(connection.peer.getIncarnation(), route).receive(shipment);
        }
        if (request instanceof FetchChunk fetch) {
            return chunks.serve(fetch);
        }
        ServiceCall call = (ServiceCall) request;
        return restores.answer(call, route).orElseGet(() -> handle(call));
    }

    /** Tells the meter what the connection has carried since the last call. */
    void count(LinkMeter meter) {
        Conduit traffic = connection.conduit();
        meter.add(traffic.sentBytes() - sentCounted, traffic.receivedBytes() - receivedCounted);
        sentCounted = traffic.sentBytes();
        receivedCounted = traffic.receivedBytes();
    }

    void stop() {
        forwarders.forEach(OutboxForwarder::stop);
    }

    private ShipmentReceiver receiver(String incarnation, LinkTransport.Route route) {
        Source source = new Source(incarnation, route.priority());
        if (receivers.size() >= MAX_SOURCES && !receivers.containsKey(source)) {
            throw Problem.BAD_PARAMETER.exception("%s sends as more than two incarnations", site);
        }
        return receivers.computeIfAbsent(
                source,
                absent -> new ShipmentReceiver(
                        parts.outboxes(),
                        site,
                        incarnation,
                        SendOptions.priorityOf(route.priority()),
                        (spool, wanted) -> chunks.pull(
                                connection,
                                new LinkTransport.Route(route.priority(), SendOptions.flowOf(spool)),
                                wanted)));
    }

    private CompletableFuture<Payload> handle(ServiceCall call) {
        Sites.Handler handler = parts.handlers().get(call.getService());
        if (handler == null) {
            throw Problem.UNAVAILABLE.exception("%s does not run %s", parts.ownSite(), call.getService());
        }
        return handler.handle(site, AvroModel.bytesOf(call.getRequest()))
                .thenApply(reply -> new Payload(LongHaul.bounded(reply)));
    }
}
