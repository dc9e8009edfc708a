package io.waybill.eventlog.sites.stream;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.link.Consignment;
import io.waybill.avro.link.Parcel;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.site.ItemBatch;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.sites.Arrival;
import io.waybill.eventlog.sites.ItemHandler;
import io.waybill.eventlog.sites.ReceivedItem;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.ItemPageReader;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.trees.NamedChunks;
import io.waybill.schemas.MalformedException;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Hands the items from one site to their services, whether a connection or a file brings them. Each lane's items are taken in the
 * order in which they came, and wait for no other lane's. The chunks of several are fetched at once.
 */
public final class ShipmentReceiver {

    /** Completes when this site has the chunks that a lane's items name. */
    public interface Fetcher {
        CompletableFuture<?> fetch(LaneId lane, List<SpecificRecord> items);
    }

    /** Holds the leading items of a consignment that passed the checks, and why the next one failed. */
    private record Checked(Arrival arrival, @Nullable Refusal refusal) {
        LaneId lane() {
            return arrival.batch().getLane();
        }

        boolean isRefusedWhole() {
            return refusal != null && arrival.items().isEmpty();
        }

        LaneReceipt receipt(SpecificRecord answer) {
            if (answer instanceof LaneReceipt receipt) {
                return receipt.getRefusal() == null ? new LaneReceipt(receipt.getMarks(), refusal) : receipt;
            }
            return new LaneReceipt(List.of(), (Refusal) answer);
        }
    }

    private final SiteService sites;
    private final String site;
    private final Fetcher fetcher;

    /** Holds a future for each waiting lane, which completes when its latest items are handed over, before their answer. */
    private final Map<LaneId, CompletableFuture<?>> waiting = new ConcurrentHashMap<>();

    public ShipmentReceiver(SiteService sites, String site, Fetcher fetcher) {
        this.sites = sites;
        this.site = site;
        this.fetcher = fetcher;
    }

    /** Completes with a receipt for each consignment. */
    public CompletableFuture<List<LaneReceipt>> receive(Shipment shipment, Dialect dialect, Instant now) {
        if (shipment.getConsignments().size() > ItemPageReader.PAGE_LANES) {
            throw new MalformedException("a shipment has over " + ItemPageReader.PAGE_LANES + " consignments");
        }
        List<Checked> all = shipment.getConsignments().stream()
                .map(consignment -> check(consignment, dialect, shipment.getSent(), now))
                .toList();
        Map<Integer, CompletableFuture<LaneReceipt>> receipts = new TreeMap<>();
        Map<String, List<Integer>> readyByService = new TreeMap<>();
        for (int place = 0; place < all.size(); place++) {
            Checked checked = all.get(place);
            if (checked.isRefusedWhole()) {
                receipts.put(place, completedFuture(new LaneReceipt(List.of(), checked.refusal())));
            } else if (waiting.containsKey(checked.lane())
                    || NamedChunks.any(checked.arrival().items())) {
                receipts.put(place, takeInTurn(checked));
            } else {
                readyByService
                        .computeIfAbsent(checked.lane().getService(), absent -> new ArrayList<>())
                        .add(place);
            }
        }
        readyByService.values().forEach(places -> {
            CompletableFuture<List<LaneReceipt>> together =
                    take(places.stream().map(all::get).toList());
            places.forEach(place -> receipts.put(place, together.thenApply(each -> each.get(places.indexOf(place)))));
        });
        return Futures.all(List.copyOf(receipts.values()));
    }

    private Checked check(Consignment consignment, Dialect dialect, Instant sent, Instant now) {
        Duration clockLead = Duration.between(sent, now.truncatedTo(ChronoUnit.MILLIS));
        LaneId lane = consignment.getLane();
        List<SpecificRecord> items = new ArrayList<>();
        Arrival whole = new Arrival(
                new ItemBatch(
                        site, lane, consignment.getPrevious(), consignment.getEpoch(), Dialect.numbersOf(consignment)),
                items);
        try {
            ItemHandler.requireSound(lane);
            ItemHandler handler = sites.handlerOf(lane.getService());
            if (consignment.getParcels().isEmpty()) {
                // A question about the site's own marks needs no right.
                return new Checked(whole, null);
            }
            SiteRights sender = sites.guard().requireToSend(site, lane);
            long millis = sent.toEpochMilli();
            for (Parcel parcel : consignment.getParcels()) {
                SpecificRecord body = dialect.decodePayload(parcel.getItem());
                millis += parcel.getTimeStep();
                items.add(handler.check(new ReceivedItem(sender, lane, body, Instant.ofEpochMilli(millis), clockLead)));
            }
            return new Checked(whole, null);
        } catch (RefusedException e) {
            return new Checked(whole.first(items.size()), e.refusal());
        }
    }

    private CompletableFuture<LaneReceipt> takeInTurn(Checked checked) {
        CompletableFuture<?> earlier = waiting.getOrDefault(checked.lane(), completedFuture(null));
        CompletableFuture<Optional<Refusal>> fetched = Futures.attempt(
                        () -> fetcher.fetch(checked.lane(), checked.arrival().items()))
                .handle((done, failure) -> Optional.ofNullable(failure).map(RefusedException::refusalOf));
        CompletableFuture<CompletableFuture<LaneReceipt>> handedOver = earlier.thenCombine(
                fetched,
                (turn, failure) -> failure.or(() -> whyNoLongerAllowed(checked))
                        .map(refusal -> completedFuture(checked.receipt(refusal)))
                        .orElseGet(() -> take(List.of(checked)).thenApply(one -> one.get(0))));
        waiting.put(checked.lane(), handedOver);
        return handedOver.thenCompose(receipt -> {
            waiting.remove(checked.lane(), handedOver);
            return receipt;
        });
    }

    /** A right may be denied while an item's chunks are on their way. */
    private Optional<Refusal> whyNoLongerAllowed(Checked checked) {
        try {
            sites.guard().requireToSend(site, checked.lane());
            return Optional.empty();
        } catch (RefusedException e) {
            return Optional.of(e.refusal());
        }
    }

    /** The consignments must all be for one service. */
    private CompletableFuture<List<LaneReceipt>> take(List<Checked> checked) {
        return Futures.attempt(() -> sites.handlerOf(checked.get(0).lane().getService())
                        .take(checked.stream().map(Checked::arrival).toList()))
                .exceptionally(failure -> Collections.nCopies(checked.size(), RefusedException.refusalOf(failure)))
                .thenApply(answers -> IntStream.range(0, checked.size())
                        .mapToObj(place -> checked.get(place).receipt(answers.get(place)))
                        .toList());
    }
}
