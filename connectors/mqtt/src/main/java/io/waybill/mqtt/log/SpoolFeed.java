package io.waybill.mqtt.log;

import io.waybill.avro.Done;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadSubjects;
import io.waybill.avro.spool.SubjectPage;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.rules.state.FilterTree;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/** Reads a spool's new messages once for all of a server's readers that have caught up. With no readers, it reads nothing. */
public final class SpoolFeed {
    static final Duration RETRY_DELAY = Duration.ofMillis(500);

    private static final Duration POLL_TIMEOUT = Duration.ofSeconds(30);
    private static final int PAGE_WEIGHT = 512 * 1024;

    /** How much one reader may buffer. The reduced limits apply once all readers together have filled the total buffer. */
    private static final int READER_BUFFER = 1 << 20;

    private static final int REDUCED_READER_BUFFER = 2048;
    private static final int STEP_WEIGHT = 384 * 1024;
    private static final int REDUCED_STEP_WEIGHT = 32 * 1024;
    private static final long TOTAL_BUFFER = 8 << 20;

    final Timers timers;

    private final Service service;
    private final String spool;
    private final FilterTree<SpoolFeedReader> readers = new FilterTree<>();

    /** Limits the concurrent reads of readers that are catching up, so that many of them do not hold up the spool. */
    private final ConcurrencyLimiter catchingUp = new ConcurrencyLimiter(2);

    private QueryResult latest = new QueryResult(0, new Done());
    private long position;
    private long waitingWeight;
    private boolean reading;

    public SpoolFeed(Service service, String spool, Timers timers) {
        this.service = service;
        this.spool = spool;
        this.timers = timers;
    }

    /** Returns the number up to which messages have been offered to the readers. */
    long position() {
        return position;
    }

    /** Adds a reader that has read up to {@code after}. Returns false, and adds nothing, if the feed is past that number. */
    boolean join(SpoolFeedReader reader, List<String> filters, long after) {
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

    void leave(SpoolFeedReader reader, List<String> filters) {
        filters.forEach(filter -> readers.remove(filter, reader));
    }

    /** Reads a page for one reader, from state that is no older than the feed's. */
    CompletableFuture<SubjectPage> page(ReadSubjects query) {
        QueryResult earlier = latest;
        return catchingUp
                .submit(() -> service.readAfter(spool, earlier, Duration.ZERO, query))
                .thenApply(read -> read.as(SubjectPage.class));
    }

    /** Returns how much a subscriber reads for itself, or is sent, at a time. Each such step costs a trip to the log. */
    public int stepWeight() {
        return waitingWeight < TOTAL_BUFFER ? STEP_WEIGHT : REDUCED_STEP_WEIGHT;
    }

    /** Adjusts the total weight of the messages that wait for subscribers, in their readers or at their sockets. */
    public void countWaiting(long weight) {
        waitingWeight += weight;
    }

    int readerBufferLimit() {
        return waitingWeight < TOTAL_BUFFER ? READER_BUFFER : REDUCED_READER_BUFFER;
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
                                latest = new QueryResult(read.position(), new Done());
                                offer(page);
                                read(page.getCaughtUp() ? POLL_TIMEOUT : Duration.ZERO);
                            } else {
                                timers.after(RETRY_DELAY, () -> read(Duration.ZERO));
                            }
                        },
                        timers);
    }

    private void offer(SubjectPage page) {
        Set<SpoolFeedReader> reached = new LinkedHashSet<>();
        for (Held stored : page.getMessages()) {
            readers.find(stored.getMessage().getSubject(), reader -> {
                reader.offer(stored);
                reached.add(reader);
            });
        }
        position = page.getThrough();
        reached.forEach(SpoolFeedReader::afterOffers);
    }
}
