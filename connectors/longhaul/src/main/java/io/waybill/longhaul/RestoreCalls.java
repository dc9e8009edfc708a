package io.waybill.longhaul;

import io.waybill.avro.link.Payload;
import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.Resend;
import io.waybill.avro.link.Restored;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.link.Shipment;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Lineage;
import io.waybill.longhaul.wire.LinkConnector;
import io.waybill.longhaul.wire.LinkTransport;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;

/** Makes and answers the calls with which a restored site announces itself and resends. Only the event loop may use it. */
final class RestoreCalls {
    private static final String RESTORED = "restored/1";
    private static final String RESEND = "resend/1";
    private static final AvroCodec NEWS = new AvroCodec(Restored.getClassSchema());
    private static final AvroCodec RESENDS = new AvroCodec(Resend.getClassSchema());
    private static final AvroCodec RECEIPTS = new AvroCodec(Receipts.getClassSchema());

    private final SiteLink.Parts parts;
    private final String site;
    private final LinkConnection connection;
    private final BiFunction<String, LinkTransport.Route, ShipmentReceiver> receivers;

    /** The function gives the receiver for an incarnation of the other site, and a route. */
    RestoreCalls(
            SiteLink.Parts parts,
            String site,
            LinkConnection connection,
            BiFunction<String, LinkTransport.Route, ShipmentReceiver> receivers) {
        this.parts = parts;
        this.site = site;
        this.connection = connection;
        this.receivers = receivers;
    }

    /** Tells the other site of this site's restore, if there was one, and returns the sender for shipments. */
    ShipmentSender open() {
        ShipmentSender present = (shipment, options) -> connection.ask(shipment, options, Receipts.class);
        Lineage.Origin origin = parts.host().lineage().origin().orElse(null);
        if (origin == null) {
            return present;
        }
        CompletableFuture<ShipmentSender> inherited = ask(
                        RESTORED,
                        NEWS.encode(new Restored(origin.backedUp(), origin.restored())),
                        SendOptions.on(LinkTransport.Route.CONTROL))
                .<ShipmentSender>thenApply(heard -> (shipment, options) -> resend(origin.former(), shipment, options));
        inherited.whenCompleteAsync(
                (sender, failure) -> {
                    if (failure == null) {
                        parts.warnings().recordTold(site);
                    } else {
                        connection.close("it could not be told of the restore");
                    }
                },
                parts.loop());
        return (shipment, options) -> inherited
                .thenCombine(
                        parts.outboxes().lastSeqInBackup(site), (old, last) -> ShipmentSender.split(last, old, present))
                .thenComposeAsync(sender -> sender.send(shipment, options), parts.loop());
    }

    /** Answers a call about a restore, and returns empty for any other call. */
    Optional<CompletableFuture<Payload>> answer(ServiceCall call, LinkTransport.Route route) {
        return switch (call.getService()) {
            case RESTORED ->
                Optional.of(parts.warnings()
                        .heard(site, connection.peer.getIncarnation(), (Restored) decode(NEWS, call.getRequest()))
                        .thenApply(noted -> new Payload(ByteBuffer.allocate(0))));
            case RESEND -> Optional.of(receive((Resend) decode(RESENDS, call.getRequest()), route));
            default -> Optional.empty();
        };
    }

    private CompletableFuture<Payload> receive(Resend resend, LinkTransport.Route route) {
        if (!resend.getIncarnation().matches(LinkConnector.INCARNATION)) {
            throw Problem.BAD_PARAMETER.exception("the former incarnation of %s is malformed", site);
        }
        return receivers
                .apply(resend.getIncarnation(), route)
                .receive(resend.getShipment())
                .thenApply(receipts -> new Payload(ByteBuffer.wrap(RECEIPTS.encode(receipts))));
    }

    private CompletableFuture<Receipts> resend(String incarnation, Shipment shipment, SendOptions options) {
        return ask(RESEND, RESENDS.encode(new Resend(incarnation, shipment)), options)
                .thenApply(reply -> (Receipts) decode(RECEIPTS, reply.getData()));
    }

    private CompletableFuture<Payload> ask(String service, byte[] request, SendOptions options) {
        return Futures.attempt(
                () -> connection.ask(new ServiceCall(service, LongHaul.bounded(request)), options, Payload.class));
    }

    private static Object decode(AvroCodec codec, ByteBuffer bytes) {
        return codec.decodeUntrusted(AvroModel.bytesOf(bytes), 0);
    }
}
