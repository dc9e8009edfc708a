package io.waybill.mqtt.log;

import io.waybill.avro.Done;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadSubjects;
import io.waybill.avro.spool.SubjectPage;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.base.Turnstile;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.rules.sessions.FilterTree;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/** Reads a spool's new messages once for all the readers of a door that have caught up. Without any, it reads nothing. */
public final class Feed {
    static final Duration AFTER_A_FAILURE = Duration.ofMillis(500);

    private static final Duration QUIET = Duration.ofSeconds(30);
    private static final int PAGE_WEIGHT = 512 * 1024;

    /** What one reader may have waiting, and what it may once all of them together have too much. */
    private static final int AMPLE_WEIGHT = 1 << 20;

    private static final int SCANT_WEIGHT = 2048;
    private static final int AMPLE_STEP = 384 * 1024;
    private static final int SCANT_STEP = 32 * 1024;
    private static final long CROWDED_WEIGHT = 8 << 20;

    final Timers timers;

    private final Service service;
    private final String spool;
    private final FilterTree<FeedReader> readers = new FilterTree<>();

    /** Those that catch up take turns, so that a crowd of them does not hold up the spool. */
    private final Turnstile catchingUp = new Turnstile(2);

    private Reading latest = new Reading(0, new Done());
    private long position;
    private long waitingWeight;
    private boolean reading;

    public Feed(Service service, String spool, Timers timers) {
        this.service = service;
        this.spool = spool;
        this.timers = timers;
    }

    /** The messages up to this number have been offered. */
    long position() {
        return position;
    }

    /** False if the feed is past that number. */
    boolean join(FeedReader reader, List<String> filters, long after) {
        if (reading && after < position) {
            return false;
        }
        filters.forEach(filter -> readers.add(filter, reader));
        if (!reading) {
            reading = true;
            position = after;
            read(Duration.ZERO);
        }
        return true;
    }

    void leave(FeedReader reader, List<String> filters) {
        filters.forEach(filter -> readers.remove(filter, reader));
    }

    /** Reads for one reader, from state that is no older than the feed's. */
    CompletableFuture<SubjectPage> page(ReadSubjects query) {
        Reading earlier = latest;
        return catchingUp
                .pass(() -> service.readAfter(spool, earlier, Duration.ZERO, query))
                .thenApply(read -> read.as(SubjectPage.class));
    }

    /** How much a subscriber reads for itself, or is sent, at a time. Each such step costs it a trip to the log. */
    public int stepWeight() {
        return waitingWeight < CROWDED_WEIGHT ? AMPLE_STEP : SCANT_STEP;
    }

    /** For messages that wait for a subscriber, in its reader or at its socket. */
    public void countWaiting(long weight) {
        waitingWeight += weight;
    }

    int shareOfWaiting() {
        return waitingWeight < CROWDED_WEIGHT ? AMPLE_WEIGHT : SCANT_WEIGHT;
    }

    private void read(Duration wait) {
        if (readers.isEmpty()) {
            reading = false;
            return;
        }
        service.readAfter(spool, latest, wait, new ReadSubjects(position, List.of(), PAGE_WEIGHT))
                .whenCompleteAsync(
                        (read, failure) -> {
                            if (failure == null && read.result() instanceof SubjectPage page) {
                                latest = new Reading(read.position(), new Done());
                                offer(page);
                                read(page.getCaughtUp() ? QUIET : Duration.ZERO);
                            } else {
                                timers.after(AFTER_A_FAILURE, () -> read(Duration.ZERO));
                            }
                        },
                        timers);
    }

    private void offer(SubjectPage page) {
        Set<FeedReader> reached = new LinkedHashSet<>();
        for (Held held : page.getMessages()) {
            readers.find(held.getMessage().getSubject(), reader -> {
                reader.offer(held);
                reached.add(reader);
            });
        }
        position = page.getThrough();
        reached.forEach(FeedReader::afterOffers);
    }
}
