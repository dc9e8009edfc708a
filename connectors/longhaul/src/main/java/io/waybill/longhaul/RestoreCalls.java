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
import io.waybill.longhaul.wire.Switchboard;
import io.waybill.longhaul.wire.Wire;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;

/** The calls that a restored site makes on one connection, and their answers. It lives on the loop. */
final class RestoreCalls {
    private static final String RESTORED = "restored/1";
    private static final String RESEND = "resend/1";
    private static final AvroCodec NEWS = new AvroCodec(Restored.getClassSchema());
    private static final AvroCodec RESENDS = new AvroCodec(Resend.getClassSchema());
    private static final AvroCodec RECEIPTS = new AvroCodec(Receipts.getClassSchema());

    private final Link.Parts parts;
    private final String site;
    private final LinkConnection connection;
    private final BiFunction<String, Wire.Route, Receiver> receivers;

    /** The function gives the receiver for an incarnation of the other site, and a route. */
    RestoreCalls(
            Link.Parts parts,
            String site,
            LinkConnection connection,
            BiFunction<String, Wire.Route, Receiver> receivers) {
        this.parts = parts;
        this.site = site;
        this.connection = connection;
        this.receivers = receivers;
    }

    /** Tells the other site of this one's restore, if there was one, and returns the way for shipments. */
    Carrier open() {
        Carrier present = (shipment, passage) -> connection.ask(shipment, passage, Receipts.class);
        Lineage.Origin origin = parts.host().lineage().origin().orElse(null);
        if (origin == null) {
            return present;
        }
        CompletableFuture<Carrier> inherited = ask(
                        RESTORED,
                        NEWS.encode(new Restored(origin.backedUp(), origin.restored())),
                        Passage.on(Wire.Route.CONTROL))
                .<Carrier>thenApply(heard -> (shipment, passage) -> resend(origin.former(), shipment, passage));
        inherited.whenCompleteAsync(
                (carrier, failure) -> {
                    if (failure == null) {
                        parts.warnings().told(site);
                    } else {
                        connection.close("it could not be told of the restore");
                    }
                },
                parts.loop());
        return (shipment, passage) -> inherited
                .thenCombine(parts.outboxes().lastSeqInBackup(site), (old, last) -> Carrier.split(last, old, present))
                .thenComposeAsync(carrier -> carrier.carry(shipment, passage), parts.loop());
    }

    /** Empty for any other call. */
    Optional<CompletableFuture<Payload>> answer(ServiceCall call, Wire.Route route) {
        return switch (call.getService()) {
            case RESTORED ->
                Optional.of(parts.warnings()
                        .heard(site, connection.peer.getIncarnation(), (Restored) decode(NEWS, call.getRequest()))
                        .thenApply(noted -> new Payload(ByteBuffer.allocate(0))));
            case RESEND -> Optional.of(receive((Resend) decode(RESENDS, call.getRequest()), route));
            default -> Optional.empty();
        };
    }

    private CompletableFuture<Payload> receive(Resend resend, Wire.Route route) {
        if (!resend.getIncarnation().matches(Switchboard.INCARNATION)) {
            throw Problem.BAD_PARAMETER.exception("the former incarnation of %s is malformed", site);
        }
        return receivers
                .apply(resend.getIncarnation(), route)
                .receive(resend.getShipment())
                .thenApply(receipts -> new Payload(ByteBuffer.wrap(RECEIPTS.encode(receipts))));
    }

    private CompletableFuture<Receipts> resend(String incarnation, Shipment shipment, Passage passage) {
        return ask(RESEND, RESENDS.encode(new Resend(incarnation, shipment)), passage)
                .thenApply(reply -> (Receipts) decode(RECEIPTS, reply.getData()));
    }

    private CompletableFuture<Payload> ask(String service, byte[] request, Passage passage) {
        return Futures.attempt(
                () -> connection.ask(new ServiceCall(service, LongHaul.bounded(request)), passage, Payload.class));
    }

    private static Object decode(AvroCodec codec, ByteBuffer bytes) {
        return codec.decodeUntrusted(AvroModel.bytesOf(bytes), 0);
    }
}
