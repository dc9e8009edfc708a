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
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.rules.Messages;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * One subscriber's way through a spool. It holds a cursor and no messages, and reads only when asked, so a slow
 * subscriber costs nothing and slows nobody. Ask for the next step only when the last has come.
 */
public final class ReplayReader {
    /** How long a step waits for news once the subscriber has caught up. */
    private static final Duration QUIET = Duration.ofSeconds(5);

    /** A {@link Delivery} or a {@link Missed}, with the two parts of the cursor that resumes after it. */
    public record Item(SpecificRecord content, long after, String cursorSuffix) {
        public String cursor() {
            return after + cursorSuffix;
        }
    }

    /**
     * Some items, or none.
     *
     * @param caughtUpAt a cursor, if nothing more is there now
     * @param last whether the replay is over
     */
    public record Step(List<Item> items, @Nullable String caughtUpAt, boolean last) {}

    private final Service service;
    private final String spool;
    private final @Nullable Pattern pattern;
    private final boolean playThrough;
    private final boolean follow;
    private @Nullable Cursor cursor;
    private @Nullable Reading previous;
    private boolean caughtUp;
    /** Held back, because the next page may continue it. */
    private @Nullable Missed gap;

    public ReplayReader(Service service, String spool, ReplayRequest request) {
        this.service = service;
        this.spool = spool;
        pattern = SpoolAdmission.check(request.getPattern());
        playThrough = request.getPlayThrough();
        follow = request.getFollow() && playThrough;
        cursor = request.getResume() == null ? null : parse(request.getResume());
    }

    public CompletableFuture<Step> next() {
        ReadSpool query = new ReadSpool(cursor, pattern, playThrough);
        CompletableFuture<Reading> reading = previous == null
                ? service.read(spool, query)
                : service.readAfter(spool, previous, caughtUp ? QUIET : Duration.ZERO, query);
        return reading.thenApply(this::step);
    }

    private Step step(Reading reading) {
        DeliveryPage page = reading.as(DeliveryPage.class);
        Cursor reached = page.getCursor();
        previous = new Reading(reading.position(), reached);
        cursor = reached;
        caughtUp = page.getCaughtUp();

        String rest = "." + reached.getReplayThrough() + "." + reached.getDiscards()
                + (reached.getLife() == 0 ? "" : "." + reached.getLife());
        List<Item> items = new ArrayList<>(page.getItems().size() + 1);
        for (Object item : page.getItems()) {
            if (item instanceof Missed missed && gap != null && gap.getTo() + 1 == missed.getFrom()) {
                gap.setTo(missed.getTo());
                continue;
            }
            releaseGap(items, rest);
            if (item instanceof Delivery delivery) {
                Held held = delivery.getHeld();
                items.add(new Item(delivery, Messages.isCheckpoint(held) ? reached.getAfter() : held.getSeq(), rest));
            } else {
                gap = (Missed) item;
            }
        }
        if (caughtUp) {
            releaseGap(items, rest);
        }
        return new Step(items, caughtUp ? reached.getAfter() + rest : null, caughtUp && !follow);
    }

    private void releaseGap(List<Item> items, String rest) {
        if (gap != null) {
            items.add(new Item(gap, gap.getTo(), rest));
            gap = null;
        }
    }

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
