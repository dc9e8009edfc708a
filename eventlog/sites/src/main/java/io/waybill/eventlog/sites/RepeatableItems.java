package io.waybill.eventlog.sites;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.site.ItemBatch;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.NoteArrival;
import io.waybill.avro.site.ShowArrival;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Hands the new items of each lane to a {@link RepeatableEffect} one at a time, and keeps their marks in the site service. */
final class RepeatableItems<T extends SpecificRecord> implements ItemHandler {
    private final Service service;
    private final Class<T> kind;
    private final RepeatableEffect<T> effect;

    /** Holds the last arrival of each site's lane that is busy. */
    private final Map<List<Object>, CompletableFuture<SpecificRecord>> latest = new ConcurrentHashMap<>();

    RepeatableItems(Service service, Class<T> kind, RepeatableEffect<T> effect) {
        this.service = service;
        this.kind = kind;
        this.effect = effect;
    }

    @Override
    public SpecificRecord check(ReceivedItem item) {
        effect.check(item.lane(), item.body(kind));
        return item.body();
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> take(List<Arrival> arrivals) {
        return Futures.all(arrivals.stream().map(this::takeInTurn).toList());
    }

    @Override
    public Service marks() {
        return service;
    }

    private CompletableFuture<SpecificRecord> takeInTurn(Arrival arrival) {
        List<Object> lane = List.of(arrival.batch().getSite(), arrival.batch().getLane());
        CompletableFuture<SpecificRecord> answer = new CompletableFuture<>();
        CompletableFuture<?> earlier = requireNonNullElse(latest.put(lane, answer), completedFuture(new Done()));
        earlier.thenCompose(done -> takeNew(arrival))
                .exceptionally(RefusedException::refusalOf)
                .thenAccept(given -> {
                    latest.remove(lane, answer);
                    answer.complete(given);
                });
        return answer;
    }

    private CompletableFuture<SpecificRecord> takeNew(Arrival arrival) {
        ItemBatch batch = arrival.batch();
        return service.read(batch.getSite(), new ShowArrival(arrival.first(0).batch()), LaneReceipt.class)
                .thenCompose(before -> {
                    long mark = before.getMarks().isEmpty()
                            ? 0
                            : before.getMarks().get(0).getNumber();
                    int repeats = (int) batch.getNumbers().stream()
                            .filter(number -> number <= mark)
                            .count();
                    return before.getRefusal() != null
                                    || repeats == arrival.items().size()
                            ? completedFuture(before)
                            : applyFrom(repeats, arrival);
                });
    }

    private CompletableFuture<SpecificRecord> applyFrom(int start, Arrival arrival) {
        AtomicInteger applied = new AtomicInteger(start);
        CompletableFuture<SpecificRecord> last = completedFuture(new Done());
        for (SpecificRecord item :
                arrival.items().subList(start, arrival.items().size())) {
            last = last.thenCompose(earlier -> effect.apply(arrival.batch().getSite(), kind.cast(item)))
                    .thenApply(answer -> {
                        new QueryResult(0, answer).as(SpecificRecord.class);
                        applied.incrementAndGet();
                        return answer;
                    });
        }
        return last.exceptionally(RefusedException::refusalOf)
                .thenCompose(outcome -> applied.get() == start
                        ? completedFuture(outcome)
                        : note(
                                arrival.first(applied.get()).batch(),
                                outcome instanceof Refusal refusal ? refusal : null));
    }

    private CompletableFuture<SpecificRecord> note(ItemBatch applied, @Nullable Refusal refusal) {
        return service.report(
                        SiteRights.principalOf(applied.getSite()), Call.of(applied.getSite(), new NoteArrival(applied)))
                .thenApply(answer -> new LaneReceipt(
                        new QueryResult(0, answer).as(LaneReceipt.class).getMarks(), refusal));
    }
}
