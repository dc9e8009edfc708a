package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.spool.Receipt;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.RefusedException;
import io.waybill.spool.Outboxes;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;

/** Spools one connection's shipments in the order in which they came. The bodies of several are fetched at once. */
final class Receiver {
    private final Outboxes outboxes;
    private final String site;
    private final String incarnation;
    private final Function<List<ChunkRef>, CompletableFuture<Void>> pull;
    /** Completes when the latest shipment has been handed to the log, which is before it is answered. */
    private CompletableFuture<?> logged = completedFuture(null);

    Receiver(
            Outboxes outboxes,
            String site,
            String incarnation,
            Function<List<ChunkRef>, CompletableFuture<Void>> pull) {
        this.outboxes = outboxes;
        this.site = site;
        this.incarnation = incarnation;
        this.pull = pull;
    }

    CompletableFuture<Receipts> receive(Shipment shipment) {
        CompletableFuture<List<Outboxes.Arrival>> complete = Futures.all(shipment.getConsignments().stream()
                .map(outboxes::inspect)
                .map(this::withBodies)
                .toList());
        CompletableFuture<CompletableFuture<List<Receipt>>> submitted = logged.thenCombine(
                complete, (earlier, arrivals) -> Futures.attempt(() -> outboxes.receive(site, incarnation, arrivals)));
        logged = submitted;
        return submitted.thenCompose(answers -> answers).thenApply(Receipts::new);
    }

    private CompletableFuture<Outboxes.Arrival> withBodies(Outboxes.Arrival arrival) {
        return pull.apply(arrival.chunks())
                .handle((pulled, failure) ->
                        failure == null ? arrival : arrival.refused(RefusedException.refusalOf(failure)));
    }
}
