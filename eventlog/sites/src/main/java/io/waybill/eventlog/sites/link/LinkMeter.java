package io.waybill.eventlog.sites.link;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.avro.site.RecordTraffic;
import io.waybill.avro.site.StreamPosition;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.sites.LinkLog;
import io.waybill.eventlog.sites.rules.TrafficRules;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Logs what one link has carried, and derives its traffic limits from the logged settings. Only the links' thread may use a meter.
 */
final class LinkMeter {
    /** Fewer bytes are not worth an event. This is also about what a crash can leave uncounted on an idle link. */
    private static final long WORTH_LOGGING = 4096;

    private static final long LOG_INTERVAL_NANOS = Duration.ofSeconds(30).toNanos();

    /** Nothing may cross before the limits are known. */
    private static final TrafficLimits UNKNOWN = new TrafficLimits(0, 0, true);

    private final Timers loop;
    private final LinkLog log;
    private final String site;
    private final Consumer<TrafficLimits> onChange;

    /** Refreshes run one at a time, so that no count is both in the logged traffic and added to it. */
    private final ConcurrencyLimiter steps = new ConcurrencyLimiter(1);

    private @Nullable LinkTraffic logged;
    private long sent;
    private long received;

    /** The furthest of the other site's items that has come and is not logged yet. */
    private @Nullable StreamPosition heard;

    /** Holds a report until it is known to be logged, so that a retry keeps its request id. */
    private @Nullable Call report;

    private @Nullable Instant lastContact;
    private long reportedAt;
    private int busy;
    private List<Object> announced = List.of();

    LinkMeter(Timers loop, LinkLog log, String site, Consumer<TrafficLimits> onChange) {
        this.loop = loop;
        this.log = log;
        this.site = site;
        this.onChange = onChange;
        reportedAt = loop.nanos();
    }

    void add(long moreSent, long moreReceived) {
        sent += moreSent;
        received += moreReceived;
    }

    void noteContact() {
        lastContact = loop.now().truncatedTo(ChronoUnit.MILLIS);
    }

    /** Returns when the last byte came, or null if none has come to this node. */
    @Nullable
    Instant lastContact() {
        return lastContact;
    }

    void hear(StreamPosition position) {
        if (heard == null || heard.getEpoch() != position.getEpoch() || heard.getNumber() < position.getNumber()) {
            heard = position;
        }
    }

    /** Returns the link's logged settings and counts, plus the bytes that have not been logged yet, or null if they are not known. */
    @Nullable
    LinkTraffic traffic() {
        return logged == null ? null : TrafficRules.plus(logged, sent, received, loop.now());
    }

    TrafficLimits limits() {
        LinkTraffic traffic = traffic();
        return traffic == null ? UNKNOWN : limitsOf(traffic);
    }

    static TrafficLimits limitsOf(LinkTraffic traffic) {
        return new TrafficLimits(
                traffic.getRate(),
                traffic.getDailyBytes() == 0
                        ? Long.MAX_VALUE
                        : Math.max(traffic.getDailyBytes() - traffic.getDayBytes(), 0),
                traffic.getPaused());
    }

    /** Call this each second while this node manages the link. Under a daily budget, the counts are logged that often. */
    void tick() {
        boolean budgeted = logged != null && logged.getDailyBytes() > 0;
        boolean worthLogging = sent + received >= WORTH_LOGGING;
        boolean due = (budgeted && worthLogging)
                || ((worthLogging || heard != null) && loop.nanos() - reportedAt > LOG_INTERVAL_NANOS);
        if (busy == 0 && (due || logged == null)) {
            refresh(due);
        }
        if (budgeted) {
            announce();
        }
    }

    /** Logs the last contact, and how far the other site's stream has come, which that site is told at the next meeting. */
    void onConnectionClosed() {
        refresh(true);
    }

    /** Logs the counts and forgets the settings, which another node may change from now on. */
    void release() {
        if (logged != null && busy == 0) {
            refresh(true).whenCompleteAsync((done, failure) -> logged = null, loop);
        }
    }

    /** Reads the logged limits and applies them. With {@code withCount}, logs the counts first. */
    CompletableFuture<Void> refresh(boolean withCount) {
        busy++;
        return steps.submit(() -> log(withCount)
                        .thenComposeAsync(counted -> log.show(site), loop)
                        .thenAcceptAsync(
                                summary -> {
                                    LinkTraffic traffic = summary.getLink().getTraffic();
                                    // The logged counts may or may not include an unanswered report.
                                    logged = report == null || logged == null
                                            ? traffic
                                            : LinkTraffic.newBuilder(logged)
                                                    .setRate(traffic.getRate())
                                                    .setDailyBytes(traffic.getDailyBytes())
                                                    .setPaused(traffic.getPaused())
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
        Call call = report != null ? report : Call.of(site, new RecordTraffic(sent, received, heard, lastContact));
        report = call;
        reportedAt = loop.nanos();
        return log.service()
                .report(Call.NODE, call)
                .thenAcceptAsync(
                        answer -> {
                            if (!(answer instanceof Refusal)) {
                                RecordTraffic count = (RecordTraffic) call.command();
                                report = null;
                                heard = Objects.equals(heard, count.getHeard()) ? null : heard;
                                add(-count.getSent(), -count.getReceived());
                                logged = logged == null
                                        ? null
                                        : TrafficRules.plus(logged, count.getSent(), count.getReceived(), loop.now());
                            }
                        },
                        loop);
    }

    /** Passes on the limits only when a setting, the day or the budget's state changes. Both ends count the allowance down. */
    private void announce() {
        LinkTraffic traffic = requireNonNull(traffic());
        TrafficLimits limits = limitsOf(traffic);
        List<Object> reasons = List.of(
                traffic.getRate(),
                traffic.getDailyBytes(),
                traffic.getPaused(),
                traffic.getDay(),
                limits.allowance() == 0);
        if (!reasons.equals(announced)) {
            announced = reasons;
            onChange.accept(limits);
        }
    }
}
