package io.waybill.spool.live;

import io.waybill.avro.spool.Cursor;
import io.waybill.avro.spool.Delivery;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Missed;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.ReadSpool;
import io.waybill.avro.spool.ReplayRequest;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.rules.state.SpoolMessages;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Replays a spool for one subscriber, page by page. The reader holds a cursor and no messages, and reads only when
 * asked, so a slow subscriber costs nothing and slows nobody. Call {@link #next} only after the previous step has
 * completed.
 */
public final class ReplayReader {
    /** How long a step waits for new messages once the subscriber has caught up. */
    private static final Duration POLL_TIMEOUT = Duration.ofSeconds(5);

    /** An item is a {@link Delivery} or a {@link Missed}. Its cursor is the message number {@code after} plus the suffix. */
    public record Item(SpecificRecord content, long after, String cursorSuffix) {
        public String cursor() {
            return after + cursorSuffix;
        }
    }

    /**
     * A step holds the items of one read, which may be none.
     *
     * @param caughtUpAt the cursor to resume from if the spool has nothing more for now, and otherwise null
     * @param last whether the replay is over
     */
    public record Step(List<Item> items, @Nullable String caughtUpAt, boolean last) {}

    private final Service service;
    private final String spool;
    private final @Nullable Pattern pattern;
    private final boolean includesUnconsumed;
    private final boolean waitsForNew;
    private @Nullable Cursor cursor;
    private @Nullable QueryResult previous;
    private boolean caughtUp;
    /** The latest range of missed messages waits here, because the next page may continue it. */
    private @Nullable Missed gap;

    public ReplayReader(Service service, String spool, ReplayRequest request) {
        this.service = service;
        this.spool = spool;
        pattern = SpoolAdmission.check(request.getPattern());
        includesUnconsumed = request.getPlayThrough();
        waitsForNew = request.getFollow() && includesUnconsumed;
        cursor = request.getResume() == null ? null : parse(request.getResume());
    }

    public CompletableFuture<Step> next() {
        ReadSpool query = new ReadSpool(cursor, pattern, includesUnconsumed);
        CompletableFuture<QueryResult> reading = previous == null
                ? service.read(spool, query)
                : service.readAfter(spool, previous, caughtUp ? POLL_TIMEOUT : Duration.ZERO, query);
        return reading.thenApply(this::step);
    }

    private Step step(QueryResult reading) {
        DeliveryPage page = reading.as(DeliveryPage.class);
        Cursor reached = page.getCursor();
        previous = new QueryResult(reading.position(), reached);
        cursor = reached;
        caughtUp = page.getCaughtUp();

        String cursorSuffix = "." + reached.getReplayThrough() + "." + reached.getDiscards()
                + (reached.getLife() == 0 ? "" : "." + reached.getLife());
        List<Item> items = new ArrayList<>(page.getItems().size() + 1);
        for (Object item : page.getItems()) {
            if (item instanceof Missed missed && gap != null && gap.getTo() + 1 == missed.getFrom()) {
                gap.setTo(missed.getTo());
                continue;
            }
            flushGap(items, cursorSuffix);
            if (item instanceof Delivery delivery) {
                Held stored = delivery.getHeld();
                items.add(new Item(
                        delivery,
                        SpoolMessages.isCheckpoint(stored) ? reached.getAfter() : stored.getSeq(),
                        cursorSuffix));
            } else {
                gap = (Missed) item;
            }
        }
        if (caughtUp) {
            flushGap(items, cursorSuffix);
        }
        return new Step(items, caughtUp ? reached.getAfter() + cursorSuffix : null, caughtUp && !waitsForNew);
    }

    private void flushGap(List<Item> items, String cursorSuffix) {
        if (gap != null) {
            items.add(new Item(gap, gap.getTo(), cursorSuffix));
            gap = null;
        }
    }

    /**
     * Parses three or four numbers joined by dots: the last message read, the last consumed message and the count of
     * discards when the replay began, and (unless 0) the "life", which counts the removed spools of this name.
     */
    private static Cursor parse(String text) {
        if (!text.matches("\\d{1,18}(\\.\\d{1,18}){2,3}")) {
            throw Problem.BAD_PARAMETER.exception(
                    "\"%s\" is not a cursor; pass the one that came with the last delivery", text);
        }
        long[] parts =
                Stream.of(text.split("\\.", -1)).mapToLong(Long::parseLong).toArray();
        return new Cursor(parts[0], parts[1], parts[2], parts.length > 3 ? parts[3] : 0);
    }
}
