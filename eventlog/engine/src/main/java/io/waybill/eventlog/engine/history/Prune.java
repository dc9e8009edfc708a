package io.waybill.eventlog.engine.history;

import io.waybill.avro.engine.Baseline;
import io.waybill.avro.engine.ChunkFence;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.decide.RebuiltState;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.ChunkPins;
import io.waybill.eventlog.engine.chunks.ChunkWalk;
import io.waybill.eventlog.engine.chunks.DiskRows;
import io.waybill.eventlog.engine.kafka.RejectionLog;
import io.waybill.eventlog.engine.site.FormatUpgrade;
import io.waybill.schemas.AvroModel;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * Frees old events and chunks while the site serves. Each step leaves the site whole, so a prune may be killed and run
 * again.
 *
 * <p>A rebuild starts from a baseline and applies the kept events. So the live state names no chunk that those two do
 * not, and they are all that has to be searched.
 */
public final class Prune {
    public record Freed(long events, long chunks, long chunkBytes) {}

    private final SiteHistory site;
    private final PruneCutoff cutoff;
    private long events;

    Prune(SiteHistory site, PruneCutoff cutoff) {
        this.site = site;
        this.cutoff = cutoff;
    }

    /**
     * Replaces the events before a time with baselines, and frees the chunks from before it that nothing needs.
     *
     * @param grace a chunk that a caller stored or asked about within this time is kept, as its call may be in flight
     */
    public static Freed before(Instant time, Duration grace, SiteHistory history) throws IOException {
        Freed freed = new Prune(history, PruneCutoff.at(time, grace, history)).run();
        history.log.deleteBefore(
                ChunkPins.PARTITION,
                PruneCutoff.firstSince(Instant.now().minus(PruneCutoff.MAX_GRACE), ChunkPins.PARTITION, history.log));
        return freed;
    }

    Freed run() throws IOException {
        if (site.manifest.format() < Edition.NEWEST) {
            throw FormatUpgrade.UNFINISHED.exception(
                    "the site runs an older release, which could not read what this prune writes; upgrade its nodes first");
        }
        site.log.deleteBefore(RejectionLog.PARTITION, cutoff.in(RejectionLog.PARTITION));
        List<PartitionHistory> postponed = advanceBaselines(site.histories, problem -> {});
        Freed freed = freeChunks();
        // The partitions that lacked disk space are tried again, since the others have freed some.
        List<RefusedException> problems = new ArrayList<>();
        if (advanceBaselines(postponed, problems::add).size() < postponed.size()) {
            Freed more = freeChunks();
            freed = new Freed(events, freed.chunks() + more.chunks(), freed.chunkBytes() + more.chunkBytes());
        }
        if (!problems.isEmpty()) {
            throw problems.get(0);
        }
        return freed;
    }

    /** Advances each baseline and deletes its old events at once. Returns the partitions whose baselines did not fit. */
    private List<PartitionHistory> advanceBaselines(
            List<PartitionHistory> histories, Consumer<RefusedException> onNoRoom) throws IOException {
        List<PartitionHistory> postponed = new ArrayList<>();
        for (PartitionHistory history : histories) {
            try {
                events += advanceBaseline(history);
                // The baseline is read back, before the events that it replaces are gone.
                history.rows.forEach(history.baseline(), row -> {});
                site.log.deleteBefore(history.events, history.baseline().getOffset());
            } catch (RefusedException e) {
                if (!DiskSpaceThrottle.NO_ROOM.is(e.refusal())) {
                    throw e;
                }
                postponed.add(history);
                onNoRoom.accept(e);
            }
        }
        return postponed;
    }

    private Freed freeChunks() {
        try (ChunkWalk needed = new ChunkWalk(site.chunks, site.scratch, chunk -> {})) {
            markHistory(needed);
            ChunkSweep sweep = new ChunkSweep(site, needed);
            long fence = sweep.endOfGarbage(cutoff.in(ChunkLog.PARTITION));
            if (fence > 0) {
                site.horizons.announce(new ChunkFence(fence));
                // A second pass finds the chunks that came into use before the nodes could see the fence.
                markHistory(needed);
                sweep.freeBelow(fence);
            }
            site.horizons.dropOutdated();
            return new Freed(events, sweep.chunks(), sweep.bytes());
        }
    }

    /** Returns how many more events the baseline covers. */
    private long advanceBaseline(PartitionHistory history) throws IOException {
        Baseline old = history.baseline();
        if (cutoff.in(history.events) <= old.getOffset()) {
            return 0;
        }
        Baseline fresh = AvroModel.copyOf(old);
        DiskSpaceThrottle throttle = DiskSpaceThrottle.ofFolder(site.scratch);
        try (DiskRows rows = DiskRows.scratch(site.scratch)) {
            RebuiltState rebuild = new RebuiltState(history.rules, history.formats, rows);
            history.read(old, cutoff.in(history.events), entry -> {
                if (fresh.getEvents() == old.getEvents()) {
                    history.rows.forEach(old, row -> throttle.take(history.rows.insert(row, rows), () -> {}));
                }
                throttle.take(entry.bytes(), () -> {});
                rebuild.apply(entry.event(), entry.bytes());
                fresh.setEvents(entry.event().number());
                fresh.setTime(entry.event().time());
                fresh.setOffset(entry.offset() + 1);
                return true;
            });
            if (fresh.getEvents() > old.getEvents()) {
                fresh.setRows(history.rows.store(rebuild.rows(), DiskSpaceThrottle.ofBrokers(site.log)));
                site.horizons.announce(fresh);
            }
        }
        return fresh.getEvents() - old.getEvents();
    }

    private void markHistory(ChunkWalk needed) {
        site.chunks.pins.forEachFrom(cutoff.in(ChunkPins.PARTITION), needed::walk);
        RejectionLog.forEach(site.log, site.registry, needed::walk);
        for (PartitionHistory history : site.histories) {
            Baseline baseline = history.baseline();
            needed.walk(baseline);
            ForgottenRows forgotten = new ForgottenRows(history.rules);
            history.read(baseline, history.settledEnd(), entry -> {
                needed.walk(entry.event().payload());
                forgotten.note(entry.event());
                return true;
            });
            history.rows.forEachBut(forgotten, baseline, needed::walk);
        }
    }
}
