package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.CountTraffic;
import io.waybill.avro.spool.LinkLedger;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.spool.Outboxes;
import io.waybill.spool.rules.sites.LinkLedgers;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Logs one link's byte counts, and derives its traffic limits from the logged settings. Only the event loop may use it. */
final class LinkMeter {
    /** Fewer bytes are not worth an event. This is also about what a crash can leave uncounted on an idle link. */
    private static final long WORTH_LOGGING = 4096;

    private static final long LOG_INTERVAL_NANOS = Duration.ofSeconds(30).toNanos();

    /** Nothing may cross before the limits are known. */
    private static final TrafficLimits UNKNOWN = new TrafficLimits(0, 0, true);

    private final Timers loop;
    private final Outboxes outboxes;
    private final String site;
    private final Consumer<TrafficLimits> onChange;

    /** Refreshes run one at a time, so that no count is both in the ledger and added to it. */
    private final ConcurrencyLimiter steps = new ConcurrencyLimiter(1);

    private @Nullable LinkLedger logged;
    private long sent;
    private long received;

    /** Holds a report until it is known to be logged, so that a retry keeps its request id. */
    private @Nullable Call report;

    private long reportedAt;
    private int busy;
    private List<Object> announced = List.of();

    LinkMeter(Timers loop, Outboxes outboxes, String site, Consumer<TrafficLimits> onChange) {
        this.loop = loop;
        this.outboxes = outboxes;
        this.site = site;
        this.onChange = onChange;
        reportedAt = loop.nanos();
    }

    void add(long moreSent, long moreReceived) {
        sent += moreSent;
        received += moreReceived;
    }

    /** Returns the link's logged settings and counts, plus the bytes that have not been logged yet. */
    LinkLedger ledger() {
        return LinkLedgers.plus(
                logged != null ? logged : LinkLedger.newBuilder().build(), sent, received, loop.now());
    }

    boolean isKnown() {
        return logged != null;
    }

    TrafficLimits limits() {
        return isKnown() ? termsOf(ledger()) : UNKNOWN;
    }

    static TrafficLimits termsOf(LinkLedger ledger) {
        return new TrafficLimits(
                ledger.getRate(),
                ledger.getDailyBytes() == 0
                        ? Long.MAX_VALUE
                        : Math.max(ledger.getDailyBytes() - ledger.getDayBytes(), 0),
                ledger.getPaused());
    }

    /** Call this each second while this node manages the link. Under a daily budget, the counts are logged that often. */
    void tick() {
        boolean due = sent + received >= WORTH_LOGGING
                && (ledger().getDailyBytes() > 0 || loop.nanos() - reportedAt > LOG_INTERVAL_NANOS);
        if (busy == 0 && (due || !isKnown())) {
            refresh(due);
        }
        announce();
    }

    /** Logs the counts and forgets the ledger, which another node may change from now on. */
    void release() {
        if (isKnown() && busy == 0) {
            refresh(true).whenCompleteAsync((done, failure) -> logged = null, loop);
        }
    }

    /** Reads the logged limits and applies them. With {@code withCount}, logs the counts first. */
    CompletableFuture<Void> refresh(boolean withCount) {
        busy++;
        return steps.submit(() -> log(withCount)
                        .thenComposeAsync(counted -> outboxes.ledger(site), loop)
                        .thenAcceptAsync(
                                ledger -> {
                                    // The ledger may or may not include an unanswered report.
                                    logged = report == null || logged == null
                                            ? ledger
                                            : LinkLedger.newBuilder(logged)
                                                    .setRate(ledger.getRate())
                                                    .setDailyBytes(ledger.getDailyBytes())
                                                    .setPaused(ledger.getPaused())
                                                    .build();
                                    announce();
                                },
                                loop))
                .whenCompleteAsync((done, failure) -> busy--, loop);
    }

    private CompletableFuture<Void> log(boolean wanted) {
        if (!wanted || sent + received == 0) {
            return completedFuture(null);
        }
        Call call = report != null ? report : Call.of(site, new CountTraffic(sent, received));
        report = call;
        reportedAt = loop.nanos();
        return outboxes.report(call)
                .thenAcceptAsync(
                        answer -> {
                            if (!(answer instanceof Refusal)) {
                                CountTraffic count = (CountTraffic) call.command();
                                report = null;
                                add(-count.getSent(), -count.getReceived());
                                logged = logged == null
                                        ? null
                                        : LinkLedgers.plus(logged, count.getSent(), count.getReceived(), loop.now());
                            }
                        },
                        loop);
    }

    /** Passes on the limits only when a setting, the day or the budget's state changes. Both ends count the allowance down. */
    private void announce() {
        LinkLedger ledger = ledger();
        List<Object> reasons = List.of(
                isKnown(),
                ledger.getRate(),
                ledger.getDailyBytes(),
                ledger.getPaused(),
                ledger.getDay(),
                limits().allowance() == 0);
        if (!reasons.equals(announced)) {
            announced = reasons;
            onChange.accept(limits());
        }
    }
}
