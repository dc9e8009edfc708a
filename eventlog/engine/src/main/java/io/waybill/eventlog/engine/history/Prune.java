package io.waybill.eventlog.engine.history;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.engine.Baseline;
import io.waybill.avro.engine.ChunkFence;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.decide.Rebuild;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.ChunkWalk;
import io.waybill.eventlog.engine.chunks.DiskRows;
import io.waybill.eventlog.engine.chunks.Pins;
import io.waybill.eventlog.engine.write.Rejections;
import io.waybill.schemas.AvroModel;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/**
 * Frees old events and chunks while the site serves. Each step leaves the site whole, so a prune may be killed and run
 * again.
 *
 * <p>A rebuild starts from a baseline and applies the kept events. So the live state names no chunk that those two do not,
 * and they are all that has to be searched.
 */
final class Prune {
    private static final Problem UPGRADE_UNFINISHED = new Problem("UpgradeUnfinished", RefusalKind.CONFLICT);

    private final Archive archive;
    private final Cutoff cutoff;
    private long events;

    Prune(Archive archive, Cutoff cutoff) {
        this.archive = archive;
        this.cutoff = cutoff;
    }

    Archive.Freed run() throws IOException {
        if (archive.manifest.format() < Edition.NEWEST) {
            throw UPGRADE_UNFINISHED.exception(
                    "some of the site's nodes may be too old to read what a prune writes; upgrade them all, and wait a minute");
        }
        archive.log.deleteBefore(Rejections.PARTITION, cutoff.in(Rejections.PARTITION));
        List<PartitionHistory> crowded = advanceBaselines(archive.histories, problem -> {});
        Archive.Freed freed = freeChunks();
        // The room that has come of the rest may do for them now.
        List<RefusedException> problems = new ArrayList<>();
        if (advanceBaselines(crowded, problems::add).size() < crowded.size()) {
            Archive.Freed more = freeChunks();
            freed = new Archive.Freed(events, freed.chunks() + more.chunks(), freed.chunkBytes() + more.chunkBytes());
        }
        if (!problems.isEmpty()) {
            throw problems.get(0);
        }
        return freed;
    }

    /** Deletes each partition's old events as soon as it can. Returns those for whose state there was no room. */
    private List<PartitionHistory> advanceBaselines(
            List<PartitionHistory> histories, Consumer<RefusedException> onNoRoom) throws IOException {
        List<PartitionHistory> crowded = new ArrayList<>();
        for (PartitionHistory history : histories) {
            try {
                events += advanceBaseline(history);
                // The baseline is read back, before the events that it replaces are gone.
                history.rows.forEach(history.baseline(), row -> {});
                archive.log.deleteBefore(history.events, history.baseline().getOffset());
            } catch (RefusedException e) {
                if (!Headroom.NO_ROOM.is(e.refusal())) {
                    throw e;
                }
                crowded.add(history);
                onNoRoom.accept(e);
            }
        }
        return crowded;
    }

    private Archive.Freed freeChunks() {
        try (ChunkWalk needed = new ChunkWalk(archive.chunks, archive.scratch, chunk -> {})) {
            markHistory(needed);
            ChunkSweep sweep = new ChunkSweep(archive, needed);
            long fence = sweep.endOfGarbage(cutoff.in(ChunkLog.PARTITION));
            if (fence > 0) {
                archive.horizons.announce(new ChunkFence(fence));
                // What came into use before the nodes could see the fence.
                markHistory(needed);
                sweep.freeBelow(fence);
            }
            archive.horizons.dropOutdated();
            return new Archive.Freed(events, sweep.chunks(), sweep.bytes());
        }
    }

    /** Returns how many more events the baseline covers. */
    private long advanceBaseline(PartitionHistory history) throws IOException {
        Baseline old = history.baseline();
        if (cutoff.in(history.events) <= old.getOffset()) {
            return 0;
        }
        Baseline fresh = AvroModel.copyOf(old);
        Headroom room = Headroom.ofFolder(archive.scratch);
        try (DiskRows rows = DiskRows.scratch(archive.scratch)) {
            Rebuild rebuild = new Rebuild(history.rules, history.formats, rows);
            history.read(old, cutoff.in(history.events), entry -> {
                if (fresh.getEvents() == old.getEvents()) {
                    history.rows.forEach(old, row -> room.take(history.rows.insert(row, rows), () -> {}));
                }
                room.take(entry.bytes(), () -> {});
                rebuild.apply(entry.event(), entry.bytes());
                fresh.setEvents(entry.event().number());
                fresh.setTime(entry.event().time());
                fresh.setOffset(entry.offset() + 1);
                return true;
            });
            if (fresh.getEvents() > old.getEvents()) {
                fresh.setRows(history.rows.store(rebuild.rows(), Headroom.ofBrokers(archive.log)));
                archive.horizons.announce(fresh);
            }
        }
        return fresh.getEvents() - old.getEvents();
    }

    private void markHistory(ChunkWalk needed) {
        archive.chunks.pins.forEachFrom(cutoff.in(Pins.PARTITION), needed::walk);
        Rejections.forEach(archive.log, archive.registry, needed::walk);
        for (PartitionHistory history : archive.histories) {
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
