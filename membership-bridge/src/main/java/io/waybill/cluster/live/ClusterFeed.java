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
import io.waybill.eventlog.QueryResult;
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

/** Follows a cluster's feed, the ordered views and messages in its state, and keeps the latest in memory with their bodies. */
public final class ClusterFeed {
    public static final String DELETED = "the cluster has been deleted";
    private static final Logger LOG = LoggerFactory.getLogger(ClusterFeed.class);
    private static final long RECENT_BYTES = 8 << 20;
    private static final Duration IDLE_WAIT = Duration.ofSeconds(5);
    private static final Duration RETRY_DELAY = Duration.ofMillis(250);

    private final ClusterCoordinator.Environment environment;
    private final String cluster;
    private final String coordinator;
    private final EndListener endListener;
    private final NavigableMap<Long, FeedItem> recent = new TreeMap<>();
    private long recentBytes;
    private long last;
    private boolean stopped;

    /** Is told when the cluster has been deleted, or has another coordinator. */
    interface EndListener {
        void onEnd(boolean deleted);
    }

    ClusterFeed(
            ClusterCoordinator.Environment environment,
            String cluster,
            String coordinator,
            long last,
            EndListener endListener) {
        this.coordinator = coordinator;
        this.endListener = endListener;
        this.environment = environment;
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

    /** Keeps passing each new item to {@code onItem}, in order, and runs {@code onPause} after each batch. */
    void follow(QueryResult earlier, boolean mayHaveMore, Consumer<FeedItem> onItem, Runnable onPause) {
        if (stopped) {
            return;
        }
        CompletableFuture<QueryResult> reading = environment
                .service()
                .readAfter(cluster, earlier, mayHaveMore ? Duration.ZERO : IDLE_WAIT, new ReadFeed(last));
        whenRead(reading, items -> {
            items.forEach(item -> {
                keep(item);
                onItem.accept(item);
            });
            onPause.run();
            follow(
                    reading.isCompletedExceptionally()
                            ? earlier
                            : new QueryResult(reading.join().position(), new Done()),
                    !items.isEmpty() || reading.isCompletedExceptionally(),
                    onItem,
                    onPause);
        });
    }

    void older(long after, Consumer<List<FeedItem>> then) {
        whenRead(environment.service().read(cluster, new ReadFeed(after)), then);
    }

    void stop() {
        stopped = true;
    }

    /** Passes on a page's items with their bodies. After a failed read, the consumer gets an empty list after a pause. */
    private void whenRead(CompletableFuture<QueryResult> reading, Consumer<List<FeedItem>> then) {
        reading.thenCompose(page -> Futures.all(page.as(FeedPage.class).getItems().stream()
                        .map(this::withBody)
                        .toList()))
                .whenCompleteAsync(
                        (items, failure) -> {
                            if (failure != null && isDeleted(failure)) {
                                endListener.onEnd(true);
                            } else if (failure == null
                                    && !reading.join()
                                            .as(FeedPage.class)
                                            .getCoordinator()
                                            .equals(coordinator)) {
                                // The items may belong to another cluster of the same name.
                                endListener.onEnd(false);
                            } else if (failure != null) {
                                LOG.info(
                                        "Cannot read the feed of {}: {}",
                                        cluster,
                                        RefusedException.refusalOf(failure).getMessage());
                                environment.timers().after(RETRY_DELAY, () -> then.accept(List.of()));
                            } else if (!stopped) {
                                then.accept(items);
                            }
                        },
                        environment.timers());
    }

    private CompletableFuture<FeedItem> withBody(FeedItem item) {
        if (!(item.getContent() instanceof Note note) || note.getChunks().isEmpty()) {
            return completedFuture(item);
        }
        return supplyAsync(
                () -> new FeedItem(
                        item.getSeq(),
                        Note.newBuilder(note)
                                .setBody(ByteBuffer.wrap(
                                        environment.host().chunks().join(note.getChunks())))
                                .setChunks(List.of())
                                .build()),
                environment.host().blockingExecutor());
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
