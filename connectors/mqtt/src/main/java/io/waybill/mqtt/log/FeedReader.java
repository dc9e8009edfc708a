package io.waybill.mqtt.log;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadSubjects;
import io.waybill.avro.spool.SubjectPage;
import io.waybill.spool.rules.Messages;
import io.waybill.spool.rules.Subjects;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One subscriber's way through a spool. While it keeps up, the feed gives it its messages. One that falls behind leaves the
 * feed and reads for itself when it has room, so it holds little and slows nobody.
 */
public final class FeedReader {

    private final Feed feed;
    private final Runnable onMessages;
    private final Deque<Held> waiting = new ArrayDeque<>(2);
    private List<String> filters = List.of();

    /** All of its messages up to this number have been taken or are waiting. On the feed, so have those up to the feed's. */
    private long position;

    private long weight;
    private boolean onFeed;
    private boolean overflowed;

    /** The read whose page counts. */
    private @Nullable Object read;

    public FeedReader(Feed feed, long after, Runnable onMessages) {
        this.feed = feed;
        this.onMessages = onMessages;
        position = after;
    }

    /** Goes on with other filters, from the first message that has not been taken, or a later one. With none it rests. */
    public void follow(List<String> others, long notBefore) {
        position = Math.max(through(), notBefore);
        leaveFeed();
        read = null;
        waiting.clear();
        count(-weight);
        filters = others;
        readOn();
    }

    public @Nullable Held peek() {
        return waiting.peek();
    }

    public void remove() {
        count(-Messages.footprint(waiting.remove().getMessage()));
        readOn();
    }

    /** All of its messages up to this number have been taken. */
    public long through() {
        if (!waiting.isEmpty()) {
            return waiting.element().getSeq() - 1;
        }
        return onFeed ? Math.max(position, feed.position()) : position;
    }

    /** Whether it reads for itself, and so needs the spool to keep what it has not reached. */
    public boolean isBehind() {
        return !onFeed && !filters.isEmpty();
    }

    void offer(Held held) {
        if (held.getSeq() > position) {
            overflowed |= weight > feed.shareOfWaiting();
            if (!overflowed) {
                add(held);
            }
        }
    }

    void afterOffers() {
        if (overflowed) {
            leaveFeed();
        }
        onMessages.run();
    }

    private void add(Held held) {
        waiting.add(held);
        count(Messages.footprint(held.getMessage()));
        position = held.getSeq();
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
        if (onFeed || read != null || !waiting.isEmpty() || filters.isEmpty()) {
            return;
        }
        Object mine = new Object();
        read = mine;
        // Many filters are cheaper to match here than in the spool's own thread.
        feed.page(new ReadSubjects(
                        position, filters.size() > Subjects.MAX_FILTERS ? List.of() : filters, feed.stepWeight()))
                .whenCompleteAsync(
                        (page, failure) -> {
                            if (failure == null) {
                                take(mine, page);
                            } else {
                                feed.timers.after(
                                        Feed.AFTER_A_FAILURE,
                                        () -> take(mine, new SubjectPage(List.of(), position, false)));
                            }
                        },
                        feed.timers);
    }

    private void take(Object mine, SubjectPage page) {
        if (mine.equals(read)) {
            read = null;
            page.getMessages().forEach(this::add);
            position = page.getThrough();
            onFeed = page.getCaughtUp() && feed.join(this, filters, position);
            readOn();
            onMessages.run();
        }
    }
}
