package io.waybill.cluster.rules;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.cluster.Cluster;
import io.waybill.avro.cluster.FeedHead;
import io.waybill.avro.cluster.FeedItem;
import io.waybill.avro.cluster.Flaps;
import io.waybill.avro.cluster.Lead;
import io.waybill.avro.cluster.Note;
import io.waybill.avro.cluster.PastView;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.View;
import io.waybill.eventlog.chunks.Chunks;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Defines the tables that hold a cluster's state, and the common lookups in them. */
public final class ClusterTables {
    static final Key<Cluster> CLUSTERS = Key.table(16, Cluster.class);
    static final Key<FeedHead> HEADS = Key.table(17, FeedHead.class);
    static final Key<FeedItem> FEED = Key.table(18, FeedItem.class);
    static final Key<Flaps> FLAPS = Key.table(19, Flaps.class);
    static final Key<PastView> VIEWS = Key.table(20, PastView.class);
    static final Key<Lead> LEADS = Key.table(21, Lead.class);
    static final int KEPT_VIEWS = 100;

    private ClusterTables() {}

    static @Nullable Cluster cluster(View view) {
        return view.get(CLUSTERS.and(view.key()));
    }

    static Lead lead(String cluster, View view) {
        return requireNonNullElse(view.get(LEADS.and(cluster)), new Lead(null, 0L, false));
    }

    static FeedHead head(View view) {
        return requireNonNullElse(view.get(HEADS.and(view.key())), new FeedHead(1L, 0L, 0L));
    }

    static Key<FeedItem> itemKey(View view, long seq) {
        return FEED.and(view.key()).and(seq);
    }

    static List<Instant> recentFlaps(View view, String node) {
        Flaps flaps = view.get(FLAPS.and(view.key()).and(node));
        return flaps == null
                ? List.of()
                : flaps.getTimes().stream()
                        .filter(time -> time.plus(ClusterRules.FLAP_WINDOW).isAfter(view.now())
                                && !LogTime.isAhead(time, view.now()))
                        .toList();
    }

    /** Returns the size that an item counts for. Stored totals depend on this formula, so it must not change. */
    public static long weight(FeedItem item) {
        return 1024
                + (item.getContent() instanceof Note note
                        ? note.getBody().remaining() + Chunks.totalBytes(note.getChunks())
                        : 0);
    }
}
