package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Receipt;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.spool.Outboxes;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Stores the messages that arrive on one connection with one priority. Each spool's messages are stored in the order in
 * which they came, and wait for no other spool's. The bodies of several are fetched at once.
 */
final class ShipmentReceiver {
    /** Completes when this site has the chunks that a spool's messages need. */
    interface Fetcher {
        CompletableFuture<Void> pull(String spool, List<ChunkRef> chunks);
    }

    private final Outboxes outboxes;
    private final String site;
    private final String incarnation;
    private final @Nullable Priority priority;
    private final Fetcher fetcher;

    /** Holds a future for each waiting spool, which completes when its latest messages are submitted, before their answers. */
    private final Map<String, CompletableFuture<?>> waiting = new ConcurrentHashMap<>();

    /** The priority is null if the sender keeps one order for all. */
    ShipmentReceiver(Outboxes outboxes, String site, String incarnation, @Nullable Priority priority, Fetcher fetcher) {
        this.outboxes = outboxes;
        this.site = site;
        this.incarnation = incarnation;
        this.priority = priority;
        this.fetcher = fetcher;
    }

    CompletableFuture<Receipts> receive(Shipment shipment) {
        List<Outboxes.Arrival> ready = new ArrayList<>();
        CompletableFuture<List<Receipt>> ofReady = new CompletableFuture<>();
        List<CompletableFuture<Receipt>> receipts = new ArrayList<>();
        for (Consignment consignment : shipment.getConsignments()) {
            Outboxes.Arrival arrival = outboxes.inspect(consignment);
            CompletableFuture<?> earlier = waiting.get(consignment.getSpool());
            if (earlier == null && arrival.chunks().isEmpty()) {
                int place = ready.size();
                ready.add(arrival);
                receipts.add(ofReady.thenApply(all -> all.get(place)));
            } else {
                receipts.add(receiveAfter(
                        earlier == null ? completedFuture(null) : earlier, consignment.getSpool(), arrival));
            }
        }
        return (ready.isEmpty() ? completedFuture(List.<Receipt>of()) : submit(ready))
                .thenCompose(all -> {
                    ofReady.complete(all);
                    return Futures.all(receipts);
                })
                .thenApply(Receipts::new);
    }

    private CompletableFuture<Receipt> receiveAfter(
            CompletableFuture<?> earlier, String spool, Outboxes.Arrival arrival) {
        CompletableFuture<Outboxes.Arrival> complete = fetcher.pull(spool, arrival.chunks())
                .handle((pulled, failure) ->
                        failure == null ? arrival : arrival.refused(RefusedException.refusalOf(failure)));
        CompletableFuture<CompletableFuture<List<Receipt>>> submitted =
                earlier.thenCombine(complete, (logged, whole) -> submit(List.of(whole)));
        waiting.put(spool, submitted);
        return submitted.thenCompose(answers -> {
            waiting.remove(spool, submitted);
            return answers.thenApply(one -> one.get(0));
        });
    }

    private CompletableFuture<List<Receipt>> submit(List<Outboxes.Arrival> arrivals) {
        return Futures.attempt(() -> outboxes.receive(site, incarnation, priority, arrivals));
    }
}
