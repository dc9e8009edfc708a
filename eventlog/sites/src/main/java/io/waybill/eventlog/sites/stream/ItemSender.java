package io.waybill.eventlog.sites.stream;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.site.ItemPage;
import io.waybill.avro.site.ItemRun;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.ReadItems;
import io.waybill.avro.site.SendCursor;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.WaitingItem;
import io.waybill.avro.spool.Priority;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends one priority of a stream over one connection, with many shipments in flight ahead of their receipts. It keeps no state
 * that matters: its successor starts at the oldest item again, and the other site drops what it has.
 *
 * <p>Small items share shipments, and the next of those is read only when the last has been written, so a new item waits for
 * about one. A large item goes apart, in its lane's own flow, and so do the items that follow it in that lane.
 *
 * <p>Only the thread of the stream's timers may use a sender.
 */
final class ItemSender {
    /** This many shared shipments may be in flight. With full ones that is about 6 MiB. */
    private static final int WINDOW = 32;

    /** The shipments in flight that travel separately are limited for each lane, and for all lanes together. */
    private static final int APART_FOR_ONE = 8;

    private static final int APART = 96;

    /** Past that limit a lane that has none in flight may still send, up to this many in all. So a small item passes the large ones. */
    private static final int MAX_APART = 200;

    /**
     * This many bytes may be ahead of their receipts at first, and each byte with a receipt allows two more. A connection that is
     * filled at once and then fails would bring no receipt back, and its successors would repeat that for ever.
     */
    private static final int FIRST_CREDIT = 32 * 1024;

    private static final Logger LOG = LoggerFactory.getLogger(ItemSender.class);
    private static final Backoff BACKOFF = Backoff.ofMillis(1000, 10_000);

    /** Each try costs bytes, so a refusal that lasts is left alone for this share of its age, up to the longest pause. */
    private static final int LASTING_SHARE = 20;

    private static final Duration LONGEST_PAUSE = Duration.ofMinutes(10);

    /** A site says when it changes a right, so a lane that lacks one is left alone for all its age, up to this long. */
    private static final Duration LONGEST_FORBIDDEN_PAUSE = Duration.ofHours(6);

    /** A change ends the wait, so its length only sets what an idle link costs the node. */
    private static final Duration IDLE_WAIT = Duration.ofMinutes(5);

    /** Tracks how far one lane's items have been sent. After a refusal, one item is tried now and then. */
    private final class LaneProgress {
        private @Nullable StreamPosition sent;
        private int inFlight;
        private int apart;
        private long apartBytes;
        private int pauses;
        private long refusedAt;
        private long retryAt;

        boolean isRefused() {
            return pauses > 0;
        }

        SendCursor cursor(LaneId lane) {
            return isRefused()
                    ? new SendCursor(lane, null, inFlight == 0 && loop.nanos() - retryAt >= 0 ? 1 : 0)
                    : new SendCursor(lane, sent, isFull() ? 0 : Integer.MAX_VALUE);
        }

        boolean isFull() {
            return apart >= (ItemSender.this.apart >= APART ? 1 : APART_FOR_ONE) || apartBytes >= credit;
        }

        void settle(@Nullable Refusal refusal) {
            inFlight--;
            if (refusal == null) {
                pauses = 0;
            } else if (!isRefused() || loop.nanos() - retryAt >= 0) {
                refusedAt = isRefused() ? refusedAt : loop.nanos();
                long age = loop.nanos() - refusedAt;
                long lasting = Problem.FORBIDDEN.is(refusal)
                        ? Math.min(age, LONGEST_FORBIDDEN_PAUSE.toNanos())
                        : Math.min(age / LASTING_SHARE, LONGEST_PAUSE.toNanos());
                retryAt = loop.nanos() + Math.max(BACKOFF.pause(pauses++).toNanos(), lasting);
            }
        }

        void restartPauses() {
            pauses = Math.min(pauses, 1);
            refusedAt = loop.nanos();
            retryAt = refusedAt;
        }
    }

    private final OutboundStream stream;
    private final Timers loop;
    private final Priority priority;
    private final Map<LaneId, LaneProgress> lanes = new HashMap<>();
    private QueryResult last = new QueryResult(0, new Done());
    private @Nullable LaneId lastLane;
    private long credit = FIRST_CREDIT;
    private int shared;
    private long sharedBytes;
    private int apart;
    private boolean writing;
    private boolean reading;

    /** Numbers the queries of the stream. Only the answer to the latest one counts. */
    private long queries;

    private boolean mayHaveMore = true;

    ItemSender(OutboundStream stream, Priority priority) {
        this.stream = stream;
        this.priority = priority;
        loop = stream.loop;
    }

    void read() {
        if (stream.isStopped()
                || reading
                || writing
                || shared >= WINDOW
                || sharedBytes >= credit
                || apart >= MAX_APART) {
            return;
        }
        // A lane's progress may be forgotten only here, while no query is open.
        lanes.values().removeIf(progress -> progress.inFlight == 0 && !progress.isRefused());
        Map<LaneId, SendCursor> cursors = new HashMap<>();
        lanes.forEach((lane, progress) -> cursors.put(lane, progress.cursor(lane)));
        Duration wait = mayHaveMore ? Duration.ZERO : Collections.min(List.of(untilNextTry(), IDLE_WAIT));
        mayHaveMore = false;
        int longBytes = stream.sender.unit() / 2;
        int pageBytes = (int) Math.min(longBytes, credit / 2);
        long number = ++queries;
        reading = true;
        stream.read(last, wait, new ReadItems(priority, List.copyOf(cursors.values()), pageBytes, lastLane))
                .thenAccept(page -> {
                    if (number == queries) {
                        last = new QueryResult(page.position(), new Done());
                        send(page.as(ItemPage.class).getRuns(), cursors, longBytes);
                        readAgain(number);
                    }
                })
                .exceptionallyAsync(
                        failure -> {
                            LOG.warn(
                                    "Cannot read what waits for {}: {}",
                                    stream.site,
                                    RefusedException.refusalOf(failure).getMessage());
                            mayHaveMore = true;
                            loop.after(BACKOFF.first(), () -> readAgain(number));
                            return null;
                        },
                        loop);
    }

    void retryRefused() {
        lanes.values().forEach(LaneProgress::restartPauses);
        mayHaveMore = true;
        readAgain(++queries);
    }

    /** A lane with items in flight may be refused meanwhile, and is then due a second later at the soonest. */
    private Duration untilNextTry() {
        return lanes.values().stream()
                .map(lane -> Collections.max(List.of(
                        Duration.ofNanos(lane.inFlight > 0 ? 0 : lane.retryAt - loop.nanos()), BACKOFF.first())))
                .min(Comparator.naturalOrder())
                .orElse(IDLE_WAIT);
    }

    private void readAgain(long number) {
        if (number == queries) {
            reading = false;
            read();
        }
    }

    private void send(List<ItemRun> page, Map<LaneId, SendCursor> cursors, int longBytes) {
        if (stream.isStopped()) {
            return;
        }
        if (page.isEmpty()) {
            // A lane that was due for another try and has no item has been delivered after all, or waits for this site.
            lanes.keySet().removeIf(lane -> isTrial(cursors.get(lane)));
            return;
        }
        mayHaveMore = true;
        lastLane = page.get(page.size() - 1).getLane();
        Predicate<LaneId> fromStart = lane ->
                Optional.ofNullable(cursors.get(lane)).map(SendCursor::getAfter).isEmpty();
        List<ItemRun> small = new ArrayList<>();
        for (ItemRun run : page) {
            LaneProgress progress = lanes.computeIfAbsent(run.getLane(), absent -> new LaneProgress());
            if (!progress.isRefused() || isTrial(cursors.get(run.getLane()))) {
                progress.sent = run.getItems().get(run.getItems().size() - 1).getPosition();
                progress.inFlight++;
                if (progress.apart > 0 || takesLong(run, longBytes)) {
                    shipApart(run, fromStart, progress);
                } else {
                    small.add(run);
                }
            }
        }
        if (!small.isEmpty()) {
            shipShared(small, fromStart);
        }
    }

    private static boolean isTrial(@Nullable SendCursor cursor) {
        return cursor != null && cursor.getMaxItems() == 1;
    }

    private static boolean takesLong(ItemRun run, int longBytes) {
        return run.getItems().stream()
                .map(WaitingItem::getItem)
                .anyMatch(item -> item.getChunkBytes() > 0 || item.getWeight() > longBytes);
    }

    /** Sums the items' sizes without their chunks, which the other site keeps whatever becomes of the shipment. */
    private static long bytesOf(List<ItemRun> runs) {
        return runs.stream()
                .flatMap(run -> run.getItems().stream())
                .mapToLong(waiting -> waiting.getItem().getWeight())
                .sum();
    }

    private void shipShared(List<ItemRun> runs, Predicate<LaneId> fromStart) {
        long bytes = bytesOf(runs);
        shared++;
        sharedBytes += bytes;
        writing = true;
        CompletableFuture<Void> left = new CompletableFuture<>();
        left.thenRunAsync(
                () -> {
                    writing = false;
                    read();
                },
                loop);
        ship(
                runs,
                fromStart,
                new SendOptions(SendOptions.priorityOf(priority), SendOptions.SHARED, () -> left.complete(null)),
                () -> {
                    shared--;
                    sharedBytes -= bytes;
                    left.complete(null);
                });
    }

    private void shipApart(ItemRun run, Predicate<LaneId> fromStart, LaneProgress progress) {
        long bytes = bytesOf(List.of(run));
        apart++;
        progress.apart++;
        progress.apartBytes += bytes;
        ship(List.of(run), fromStart, SendOptions.apart(run.getLane()), () -> {
            boolean wasFull = progress.isFull();
            apart--;
            progress.apart--;
            progress.apartBytes -= bytes;
            if (wasFull) {
                // The query that is open leaves this lane out, and may wait for long.
                queries++;
                reading = false;
            }
        });
    }

    private void ship(List<ItemRun> runs, Predicate<LaneId> fromStart, SendOptions options, Runnable onSettled) {
        List<LaneId> ids = runs.stream().map(ItemRun::getLane).toList();
        long bytes = bytesOf(runs);
        Futures.attempt(() -> stream.ship(runs, fromStart, options))
                .whenCompleteAsync(
                        (refused, failure) -> {
                            onSettled.run();
                            credit += failure == null ? 2 * bytes : 0;
                            mayHaveMore = true;
                            ids.forEach(lane -> requireNonNull(lanes.get(lane))
                                    .settle(failure == null ? refused.get(lane) : RefusedException.refusalOf(failure)));
                            read();
                        },
                        loop);
    }
}
