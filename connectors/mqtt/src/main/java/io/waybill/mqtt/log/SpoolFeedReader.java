package io.waybill.mqtt.log;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadSubjects;
import io.waybill.avro.spool.SubjectPage;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.Subjects;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads a spool for one subscriber. While the reader keeps up, the shared feed gives it its messages. A reader that
 * falls behind leaves the feed and reads for itself when it has room, so it holds little and slows nobody.
 */
public final class SpoolFeedReader {

    private final SpoolFeed feed;
    private final Runnable onMessages;
    private final Deque<Held> waiting = new ArrayDeque<>(2);
    private List<String> filters = List.of();

    /** The reader's messages up to this number are taken or buffered. On the feed, so are those up to the feed's position. */
    private long position;

    private long weight;
    private boolean onFeed;
    private boolean overflowed;

    /** Identifies the read in flight, so that the page of an abandoned read is ignored. */
    private @Nullable Object currentRead;

    public SpoolFeedReader(SpoolFeed feed, long after, Runnable onMessages) {
        this.feed = feed;
        this.onMessages = onMessages;
        position = after;
    }

    /** Continues with other filters from the first message not yet taken, or a later one. With no filters, reading stops. */
    public void setFilters(List<String> others, long notBefore) {
        position = Math.max(through(), notBefore);
        leaveFeed();
        currentRead = null;
        waiting.clear();
        count(-weight);
        filters = others;
        readOn();
    }

    public @Nullable Held peek() {
        return waiting.peek();
    }

    public void remove() {
        count(-SpoolMessages.footprint(waiting.remove().getMessage()));
        readOn();
    }

    /** Returns the number up to which all of the reader's messages have been taken. */
    public long through() {
        if (!waiting.isEmpty()) {
            return waiting.element().getSeq() - 1;
        }
        return onFeed ? Math.max(position, feed.position()) : position;
    }

    /** Whether the reader has left the feed, and so needs the spool to keep the messages that it has not reached. */
    public boolean isBehind() {
        return !onFeed && !filters.isEmpty();
    }

    void offer(Held stored) {
        if (stored.getSeq() > position) {
            overflowed |= weight > feed.readerBufferLimit();
            if (!overflowed) {
                add(stored);
            }
        }
    }

    void afterOffers() {
        if (overflowed) {
            leaveFeed();
        }
        onMessages.run();
    }

    private void add(Held stored) {
        waiting.add(stored);
        count(SpoolMessages.footprint(stored.getMessage()));
        position = stored.getSeq();
    }

    private void count(long change) {
        weight += change;
        feed.countWaiting(change);
    }

    private void leaveFeed() {
        if (onFeed) {
            feed.leave(this, filters);
        }
        onFeed = false;
        overflowed = false;
    }

    private void readOn() {
        if (onFeed || currentRead != null || !waiting.isEmpty() || filters.isEmpty()) {
            return;
        }
        Object token = new Object();
        currentRead = token;
        // Many filters are cheaper to match here than in the spool's own thread.
        feed.page(new ReadSubjects(
                        position, filters.size() > Subjects.MAX_FILTERS ? List.of() : filters, feed.stepWeight()))
                .whenCompleteAsync(
                        (page, failure) -> {
                            if (failure == null) {
                                take(token, page);
                            } else {
                                feed.timers.after(
                                        SpoolFeed.RETRY_DELAY,
                                        () -> take(token, new SubjectPage(List.of(), position, false)));
                            }
                        },
                        feed.timers);
    }

    private void take(Object token, SubjectPage page) {
        if (token.equals(currentRead)) {
            currentRead = null;
            page.getMessages().forEach(this::add);
            position = page.getThrough();
            onFeed = page.getCaughtUp() && feed.join(this, filters, position);
            readOn();
            onMessages.run();
        }
    }
}
