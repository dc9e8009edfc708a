package io.waybill.cluster.live;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.Done;
import io.waybill.avro.cluster.FeedItem;
import io.waybill.avro.cluster.FeedPage;
import io.waybill.avro.cluster.Note;
import io.waybill.avro.cluster.ReadFeed;
import io.waybill.cluster.rules.ClusterProblems;
import io.waybill.cluster.rules.ClusterTables;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Follows a cluster's views and messages in the state, and keeps the latest in memory with their bodies. */
public final class ClusterFeed {
    public static final String DELETED = "the cluster has been deleted";
    private static final Logger LOG = LoggerFactory.getLogger(ClusterFeed.class);
    private static final long RECENT_BYTES = 8 << 20;
    private static final Duration QUIET = Duration.ofSeconds(5);
    private static final Duration PAUSE = Duration.ofMillis(250);

    private final Coordinator.Parts parts;
    private final String cluster;
    private final String coordinator;
    private final End end;
    private final NavigableMap<Long, FeedItem> recent = new TreeMap<>();
    private long recentBytes;
    private long last;
    private boolean stopped;

    /** Hears that the feed is no longer this coordinator's. */
    interface End {
        void onEnd(boolean deleted);
    }

    ClusterFeed(Coordinator.Parts parts, String cluster, String coordinator, long last, End end) {
        this.coordinator = coordinator;
        this.end = end;
        this.parts = parts;
        this.cluster = cluster;
        this.last = last;
    }

    public static boolean isDeleted(Throwable failure) {
        return Futures.unwrap(failure) instanceof RefusedException refused
                && ClusterProblems.NO_SUCH_CLUSTER.is(refused.refusal());
    }

    long last() {
        return last;
    }

    @Nullable
    FeedItem recent(long seq) {
        return recent.get(seq);
    }

    /** Gives the consumer each new item in order, and then says that it has no more for now. */
    void follow(Reading earlier, boolean mayHaveMore, Consumer<FeedItem> onItem, Runnable onPause) {
        if (stopped) {
            return;
        }
        CompletableFuture<Reading> reading =
                parts.service().readAfter(cluster, earlier, mayHaveMore ? Duration.ZERO : QUIET, new ReadFeed(last));
        whenRead(reading, items -> {
            items.forEach(item -> {
                keep(item);
                onItem.accept(item);
            });
            onPause.run();
            follow(
                    reading.isCompletedExceptionally()
                            ? earlier
                            : new Reading(reading.join().position(), new Done()),
                    !items.isEmpty() || reading.isCompletedExceptionally(),
                    onItem,
                    onPause);
        });
    }

    void older(long after, Consumer<List<FeedItem>> then) {
        whenRead(parts.service().read(cluster, new ReadFeed(after)), then);
    }

    void stop() {
        stopped = true;
    }

    /** After a failure, the consumer gets nothing, a moment later. */
    private void whenRead(CompletableFuture<Reading> reading, Consumer<List<FeedItem>> then) {
        reading.thenCompose(page -> Futures.all(page.as(FeedPage.class).getItems().stream()
                        .map(this::withBody)
                        .toList()))
                .whenCompleteAsync(
                        (items, failure) -> {
                            if (failure != null && isDeleted(failure)) {
                                end.onEnd(true);
                            } else if (failure == null
                                    && !reading.join()
                                            .as(FeedPage.class)
                                            .getCoordinator()
                                            .equals(coordinator)) {
                                // The items may be those of another cluster of the name.
                                end.onEnd(false);
                            } else if (failure != null) {
                                LOG.info(
                                        "Cannot read the feed of {}: {}",
                                        cluster,
                                        RefusedException.refusalOf(failure).getMessage());
                                parts.timers().after(PAUSE, () -> then.accept(List.of()));
                            } else if (!stopped) {
                                then.accept(items);
                            }
                        },
                        parts.timers());
    }

    private CompletableFuture<FeedItem> withBody(FeedItem item) {
        if (!(item.getContent() instanceof Note note) || note.getChunks().isEmpty()) {
            return completedFuture(item);
        }
        return supplyAsync(
                () -> new FeedItem(
                        item.getSeq(),
                        Note.newBuilder(note)
                                .setBody(ByteBuffer.wrap(parts.host().chunks().join(note.getChunks())))
                                .setChunks(List.of())
                                .build()),
                parts.host().blockingExecutor());
    }

    private void keep(FeedItem item) {
        last = item.getSeq();
        recent.put(last, item);
        recentBytes += ClusterTables.weight(item);
        while (recentBytes > RECENT_BYTES) {
            recentBytes -= ClusterTables.weight(recent.pollFirstEntry().getValue());
        }
    }
}
