package io.waybill.eventlog.engine.history;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.engine.HistoryMark;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.ChunkPins;
import io.waybill.eventlog.engine.kafka.RejectionLog;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Warning;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Prunes the site down to {@code history.keep}, eight times in each such span. Only the owner of one agreed key prunes. */
public final class PruneScheduler {
    private static final Logger LOG = LoggerFactory.getLogger(PruneScheduler.class);
    private static final String ELECTION_KEY = "/";
    private static final int ROUNDS = 8;
    private static final int QUICK_TICKS = 2;
    private static final Duration SHORTEST_ROUND = Duration.ofSeconds(5);

    /** Bounds how much running time a stop leaves uncounted, and how soon a failed prune is retried. */
    private static final Duration LONGEST_TICK = Duration.ofMinutes(10);

    /** Callers check their chunks again after a slow upload, so they rely on a chunk staying for less than this. */
    private static final Duration SHORTEST_GRACE = Duration.ofMinutes(1);

    private final NodeResources node;
    private final List<Service> services;
    private final Duration keep;
    private final Duration round;
    private final Duration grace;
    private final HistoryAges ages;
    private final List<Consumer<Instant>> pruneCallbacks;
    private long lastTick = System.nanoTime();
    private long ticks;
    private int prunesDue = 1;
    private volatile @Nullable String failure;

    public PruneScheduler(
            NodeResources node, List<Service> services, Duration keep, List<Consumer<Instant>> pruneCallbacks) {
        this.node = node;
        this.services = services;
        this.keep = keep;
        this.pruneCallbacks = pruneCallbacks;
        round = Collections.max(List.of(keep.dividedBy(ROUNDS), SHORTEST_ROUND));
        grace = Collections.max(List.of(keep, SHORTEST_GRACE));
        ages = new HistoryAges(node.settings.stateFolder().resolve("history-ages"));
    }

    /** Returns the pause before the next tick. The first ticks come soon, since the disk may be full at the start. */
    public Duration pause() {
        return ticks < QUICK_TICKS ? SHORTEST_ROUND : Collections.min(List.of(round, LONGEST_TICK));
    }

    /** Records a mark and prunes, if either is due. The method blocks, and calls must not overlap. */
    public void tick() {
        ticks++;
        age();
        try (SiteHistory site =
                SiteHistory.within(node, services.stream().map(Service::rules).toList())) {
            if (!ages.hasMarkWithin(round)) {
                mark(site);
                prunesDue = Math.max(prunesDue, 1);
            }
            if (!ages.isDated()) {
                dateEarlierHistory(site);
            }
            ages.save(grace);
            Optional<HistoryMark> horizon = ages.olderThan(keep);
            if (prunesDue > 0 && horizon.isPresent() && isElected()) {
                prune(site, horizon.get());
                prunesDue--;
            }
            failure = null;
        } catch (IOException | RuntimeException e) {
            LOG.warn("The prune failed, and will be tried again", e);
            failure = requireNonNullElse(e.getMessage(), e.toString());
        }
    }

    public List<Warning> warnings() {
        String cause = failure;
        return cause == null
                ? List.of()
                : List.of(new Warning(
                        "disk",
                        "PruneFailed",
                        "the history is not being pruned: " + cause,
                        "remove that cause; the node tries again by itself"));
    }

    private void age() {
        long now = System.nanoTime();
        ages.pass(Duration.ofNanos(now - lastTick));
        lastTick = now;
    }

    private boolean isElected() {
        return services.stream()
                .min(Comparator.comparing(service -> service.rules().name()))
                .orElseThrow()
                .owns(ELECTION_KEY);
    }

    private static List<TopicPartition> partitionsOf(SiteHistory site) {
        List<TopicPartition> partitions =
                new ArrayList<>(List.of(ChunkLog.PARTITION, ChunkPins.PARTITION, RejectionLog.PARTITION));
        site.histories.forEach(history -> partitions.add(history.events));
        return partitions;
    }

    /**
     * Adds marks for the history from before the counting began, by the times on its records. While the clock is in
     * doubt, the time that is sure is used, and the dating is repeated once the doubt has passed.
     */
    private void dateEarlierHistory(SiteHistory site) {
        Duration doubt = node.clock.doubt();
        if (!doubt.isZero() && ages.olderThan(keep).isPresent()) {
            return;
        }
        Instant now = node.clock.instant().minus(doubt);
        for (Duration ago = keep; ago.compareTo(ages.counted()) > 0; ago = ago.minus(round)) {
            Instant then = now.minus(ago);
            ages.markEarlier(
                    ago,
                    then,
                    partitionsOf(site).stream()
                            .collect(Collectors.toMap(
                                    partition -> partition,
                                    partition -> PruneCutoff.firstSince(then, partition, node.log))));
            // The services forget old versions in steps, which only a second prune is sure to see.
            prunesDue = 2;
        }
        if (doubt.isZero()) {
            ages.noteDated();
        }
    }

    private void mark(SiteHistory site) {
        Instant time = node.clock.instant().minus(node.clock.doubt());
        Map<TopicPartition, Long> ends =
                node.log.offsets(partitionsOf(site), OffsetSpec.latest(), IsolationLevel.READ_COMMITTED);
        age();
        ages.mark(time, ends);
    }

    private void prune(SiteHistory site, HistoryMark horizon) throws IOException {
        // Either clock may have been fast, but hardly both.
        Instant before =
                Collections.min(List.of(horizon.getTime(), node.clock.instant().minus(keep)));
        pruneCallbacks.forEach(callback -> callback.accept(before));
        Map<String, Long> unused =
                ages.olderThan(grace).map(HistoryMark::getEnds).orElse(Map.of());
        PruneCutoff cutoff = new PruneCutoff(
                partition -> (partition.equals(ChunkLog.PARTITION) || partition.equals(ChunkPins.PARTITION)
                                ? unused
                                : horizon.getEnds())
                        .getOrDefault(partition.toString(), 0L));
        Prune.Freed freed = new Prune(site, cutoff).run();
        node.log.deleteBefore(ChunkPins.PARTITION, cutoff.in(ChunkPins.PARTITION));
        if (freed.events() + freed.chunks() > 0) {
            LOG.info(
                    "Pruned {} events, and {} chunks with {} bytes",
                    freed.events(),
                    freed.chunks(),
                    freed.chunkBytes());
        }
    }
}
