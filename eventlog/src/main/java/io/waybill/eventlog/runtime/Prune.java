package io.waybill.eventlog.runtime;

import io.waybill.avro.engine.Baseline;
import io.waybill.avro.engine.ChunkFence;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.core.Rebuild;
import io.waybill.schemas.AvroModel;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;

/**
 * Frees old events and chunks while the site serves. Each step leaves the site whole, so a prune may be killed and run
 * again.
 *
 * <p>A rebuild starts from a baseline and applies the kept events. So the live state names no chunk that those two do not,
 * and they are all that has to be searched.
 */
final class Prune {
    private final Archive archive;
    private final Instant before;
    private final Instant inUseSince;

    Prune(Archive archive, Instant before, Duration grace) {
        Instant now = Instant.now();
        if (before.isAfter(now) || grace.compareTo(Archive.MAX_GRACE) > 0) {
            throw Problem.BAD_PARAMETER.exception(
                    "the horizon must lie in the past, and the grace be %d days at most", Archive.MAX_GRACE.toDays());
        }
        this.archive = archive;
        this.before = before;
        inUseSince = now.minus(grace);
    }

    Archive.Freed run() throws IOException {
        long events = 0;
        for (Chronicle chronicle : archive.chronicles) {
            events += advanceBaseline(chronicle);
        }
        try (ChunkWalk needed = new ChunkWalk(archive.chunks, archive.scratch, chunk -> {})) {
            // This reads every baseline back, before the events that it replaces are gone.
            markHistory(needed);
            for (Chronicle chronicle : archive.chronicles) {
                archive.log.deleteBefore(chronicle.events, chronicle.baseline().getOffset());
            }
            ChunkSweep sweep = new ChunkSweep(archive, needed);
            long fence = sweep.endOfGarbage(Collections.min(List.of(before, inUseSince)));
            if (fence > 0) {
                archive.horizons.announce(new ChunkFence(fence));
                // What came into use before the nodes could see the fence.
                markHistory(needed);
                sweep.freeBelow(fence);
            }
            return new Archive.Freed(events, sweep.chunks(), sweep.bytes());
        }
    }

    /** Returns how many more events the baseline covers. */
    private long advanceBaseline(Chronicle chronicle) throws IOException {
        Baseline old = chronicle.baseline();
        Baseline fresh = AvroModel.copyOf(old);
        try (DiskRows rows = DiskRows.scratch(archive.scratch)) {
            Rebuild rebuild = new Rebuild(chronicle.rules, chronicle.formats, rows);
            chronicle.read(old, chronicle.settledEnd(), entry -> {
                if (!entry.event().time().isBefore(before)) {
                    return false;
                }
                if (fresh.getEvents() == old.getEvents()) {
                    chronicle.rows.load(old, rows);
                }
                rebuild.apply(entry.event(), entry.bytes());
                fresh.setEvents(entry.event().number());
                fresh.setTime(entry.event().time());
                fresh.setOffset(entry.offset() + 1);
                return true;
            });
            if (fresh.getEvents() > old.getEvents()) {
                fresh.setRows(chronicle.rows.store(rebuild.rows(), archive.scratch));
                archive.horizons.announce(fresh);
            }
        }
        return fresh.getEvents() - old.getEvents();
    }

    private void markHistory(ChunkWalk needed) {
        archive.chunks.pins.forEachSince(inUseSince, needed::walk);
        Rejections.forEach(archive.log, archive.registry, needed::walk);
        for (Chronicle chronicle : archive.chronicles) {
            Baseline baseline = chronicle.baseline();
            needed.walk(baseline);
            chronicle.rows.forEach(baseline, needed::walk);
            chronicle.read(baseline, chronicle.settledEnd(), entry -> {
                needed.walk(entry.event().payload());
                return true;
            });
        }
    }
}
