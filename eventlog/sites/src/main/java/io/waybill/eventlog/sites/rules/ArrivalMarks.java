package io.waybill.eventlog.sites.rules;

import static io.waybill.eventlog.Decision.accept;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.ArrivalPage;
import io.waybill.avro.site.ItemBatch;
import io.waybill.avro.site.ItemsArrived;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.ListArrivals;
import io.waybill.avro.site.StreamPosition;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.View;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/**
 * Keeps the marks by which a service takes each item of another site once and in order. A mark moves in the decision that takes
 * the items, so a repeat is only acknowledged. Each epoch of the sender has a mark of its own, so what a site accepts after it has
 * gone back in time is never taken for a repeat. A lane's batches must all come under one key.
 */
public final class ArrivalMarks {
    private static final int PAGE = 1000;

    /** A receipt names the furthest marks of this many epochs at most. Without the others, more is sent again than need be. */
    public static final int MAX_IN_RECEIPT = 64;

    private static final int MAX_SEARCHED = 20_000;

    private final Key<ItemsArrived> table;

    /** The number is that of a free table of the service. */
    public ArrivalMarks(int table) {
        this.table = Key.table(table, ItemsArrived.class);
    }

    public Rulebook.Builder declareIn(Rulebook.Builder rules) {
        return rules.table(table)
                .answer(LaneReceipt.class)
                .event(ItemsArrived.class, (event, state) -> state.put(keyOf(table, event), event))
                .query(ListArrivals.class, ArrivalPage.class, this::list);
    }

    /**
     * Decides a batch. The function decides the item at a place of the batch, and is asked only for new items, in order. No item
     * overtakes one that is refused.
     */
    public Decision take(ItemBatch batch, View view, IntFunction<Decision> taker) {
        Key<ItemsArrived> lane = SiteTables.withLane(table.and(batch.getSite()), batch.getLane());
        StreamPosition previous = batch.getPrevious();
        if (previous != null && markIn(lane, previous.getEpoch(), view) < previous.getNumber()) {
            return accept().answering(new LaneReceipt(
                    furthest(view.scan(lane, lane, MAX_SEARCHED).stream().map(ItemsArrived::getPosition)),
                    SiteProblems.OUT_OF_ORDER.refusal("an earlier item has not arrived")));
        }
        List<SpecificRecord> events = new ArrayList<>();
        long mark = markIn(lane, batch.getEpoch(), view);
        long reached = mark;
        Refusal refusal = null;
        for (int place = 0; place < batch.getNumbers().size() && refusal == null; place++) {
            if (batch.getNumbers().get(place) > reached) {
                Decision taken = taker.apply(place);
                if (taken.answer() instanceof Refusal refused) {
                    refusal = refused;
                } else {
                    events.addAll(taken.events());
                    reached = batch.getNumbers().get(place);
                }
            }
        }
        StreamPosition position = new StreamPosition(batch.getEpoch(), reached);
        if (reached > mark) {
            events.add(new ItemsArrived(batch.getSite(), batch.getLane(), position));
        }
        return new Decision(new LaneReceipt(reached == 0 ? List.of() : List.of(position), refusal), events);
    }

    public static List<StreamPosition> furthest(Stream<StreamPosition> marks) {
        return marks.sorted(Comparator.comparingLong(StreamPosition::getNumber).reversed())
                .limit(MAX_IN_RECEIPT)
                .toList();
    }

    /** Compares marks in the order of their pages. */
    public static int compare(ItemsArrived left, ItemsArrived right) {
        Key<ItemsArrived> any = Key.table(0, ItemsArrived.class);
        return Arrays.compareUnsigned(
                keyOf(any, left).bytes(), keyOf(any, right).bytes());
    }

    private ArrivalPage list(ListArrivals query, View view) {
        Key<ItemsArrived> all = table.and(query.getSite());
        List<ItemsArrived> marks = view.scan(
                all,
                query.getAfter() == null ? all : keyOf(table, query.getAfter()).next(),
                PAGE);
        return new ArrivalPage(marks, marks.size() == PAGE);
    }

    private static long markIn(Key<ItemsArrived> lane, long epoch, View view) {
        ItemsArrived mark = view.get(lane.and(epoch));
        return mark == null ? 0 : mark.getPosition().getNumber();
    }

    private static Key<ItemsArrived> keyOf(Key<ItemsArrived> table, ItemsArrived mark) {
        return SiteTables.withLane(table.and(mark.getSite()), mark.getLane())
                .and(mark.getPosition().getEpoch());
    }
}
