package io.waybill.eventlog.engine.history;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.engine.HistoryMark;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.Pins;
import io.waybill.eventlog.engine.write.Rejections;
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
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Prunes the site down to {@code history.keep}, eight times in each such span. Only the node that owns one agreed key does. */
public final class HistoryKeeper {
    private static final Logger LOG = LoggerFactory.getLogger(HistoryKeeper.class);
    private static final String DUTY = "/";
    private static final int ROUNDS = 8;
    private static final Duration SHORTEST_ROUND = Duration.ofSeconds(5);

    /** What a stop can take from the history's age, and how soon a prune that failed is tried again. */
    private static final Duration LONGEST_TICK = Duration.ofMinutes(10);

    /** Callers go over their chunks again when they have taken long, and count on them for less than this. */
    private static final Duration SHORTEST_GRACE = Duration.ofMinutes(1);

    private final Engine engine;
    private final Duration keep;
    private final Duration round;
    private final Duration grace;
    private final HistoryAges ages;
    private final List<Consumer<Instant>> forgetters;
    private long lastTick = System.nanoTime();
    private boolean due = true;
    private volatile @Nullable String failure;

    public HistoryKeeper(Engine engine, Duration keep, List<Consumer<Instant>> forgetters) {
        this.engine = engine;
        this.keep = keep;
        this.forgetters = forgetters;
        round = Collections.max(List.of(keep.dividedBy(ROUNDS), SHORTEST_ROUND));
        grace = Collections.max(List.of(keep, SHORTEST_GRACE));
        ages = new HistoryAges(engine.settings.stateFolder().resolve("history-ages"));
    }

    public Duration period() {
        return Collections.min(List.of(round, LONGEST_TICK));
    }

    /** It blocks, and calls do not overlap. */
    public void tick() {
        age();
        try (Archive archive = Archive.within(engine)) {
            if (!ages.hasMarkWithin(round)) {
                mark(archive);
                due = true;
            }
            ages.save(grace);
            Optional<HistoryMark> horizon = ages.olderThan(keep);
            if (due && horizon.isPresent() && isOnDuty()) {
                prune(archive, horizon.get());
                due = false;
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
                        "mend that cause; the node tries again by itself"));
    }

    private void age() {
        long now = System.nanoTime();
        ages.pass(Duration.ofNanos(now - lastTick));
        lastTick = now;
    }

    private boolean isOnDuty() {
        return engine.manifest.format() == Edition.NEWEST
                && engine.services().stream()
                        .min(Comparator.comparing(service -> service.rules().name()))
                        .orElseThrow()
                        .owns(DUTY);
    }

    private void mark(Archive archive) {
        List<TopicPartition> partitions =
                new ArrayList<>(List.of(ChunkLog.PARTITION, Pins.PARTITION, Rejections.PARTITION));
        archive.histories.forEach(history -> partitions.add(history.events));
        Instant time = engine.clock.instant().minus(engine.clock.doubt());
        Map<TopicPartition, Long> ends =
                engine.log.offsets(partitions, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED);
        age();
        ages.mark(time, ends);
    }

    private void prune(Archive archive, HistoryMark horizon) throws IOException {
        Map<String, Long> unused =
                ages.olderThan(grace).map(HistoryMark::getEnds).orElse(Map.of());
        Cutoff cutoff =
                new Cutoff(partition -> (partition.equals(ChunkLog.PARTITION) || partition.equals(Pins.PARTITION)
                                ? unused
                                : horizon.getEnds())
                        .getOrDefault(partition.toString(), 0L));
        Archive.Freed freed = new Prune(archive, cutoff).run();
        engine.log.deleteBefore(Pins.PARTITION, cutoff.in(Pins.PARTITION));
        if (freed.events() + freed.chunks() > 0) {
            LOG.info(
                    "Pruned {} events, and {} chunks with {} bytes",
                    freed.events(),
                    freed.chunks(),
                    freed.chunkBytes());
        }
        // Either clock may have been fast, but hardly both.
        Instant before = Collections.min(
                List.of(horizon.getTime(), engine.clock.instant().minus(keep)));
        forgetters.forEach(forgetter -> forgetter.accept(before));
    }
}
