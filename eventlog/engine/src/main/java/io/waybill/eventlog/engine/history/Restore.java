package io.waybill.eventlog.engine.history;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Chunk;
import io.waybill.avro.engine.Baseline;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.chunks.Chunker;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.decide.RebuiltState;
import io.waybill.eventlog.engine.chunks.DiskRows;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.eventlog.engine.kafka.WriteWindow;
import io.waybill.eventlog.engine.site.SiteLineage;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.MalformedException;
import org.apache.avro.generic.GenericRecord;
import org.apache.kafka.clients.producer.ProducerRecord;

/**
 * Writes a backup's chunks and events to a new site. It rebuilds each partition's state on the way and writes that to
 * the changelog, where the first nodes find it as they would after losing their state folders.
 */
public final class Restore {
    private final SiteHistory site;
    private final BackupFolder backup;
    private final WriteWindow writes = new WriteWindow();

    private Restore(SiteHistory site, BackupFolder backup) {
        this.site = site;
        this.backup = backup;
    }

    /** Fills a site that has just been founded from the backup's index, and opens it for nodes. */
    public static BackupContents run(SiteHistory history, BackupFolder backup, int maxInboxBytes) {
        return new Restore(history, backup).run(maxInboxBytes);
    }

    private BackupContents run(int maxInboxBytes) {
        site.manifest.ensureTopics(site.histories.stream()
                .map(history -> history.topics)
                .distinct()
                .flatMap(topics -> TopicPlan.ofService(topics, site.manifest.partitions(), maxInboxBytes).stream())
                .toList());
        backup.read(BackupFolder.CHUNKS, Chunk.getClassSchema(), record -> {
            byte[] chunk = Chunks.unpack((Chunk) record, Chunker.MAX_BYTES)
                    .orElseThrow(() -> new MalformedException("a chunk is damaged"));
            writes.add(site.chunks.putChunk(chunk), chunk.length);
        });
        writes.await();
        for (PartitionHistory history : site.histories) {
            backup.index.getBaselines().stream()
                    .filter(baseline -> baseline.getService().equals(history.rules.name())
                            && baseline.getPartition() == history.events.partition())
                    .forEach(baseline -> restore(history, baseline));
        }
        writes.await();
        new SiteLineage(site.manifest).recordOrigin(backup.index);
        site.manifest.finishRestore();
        return backup.contents();
    }

    private void restore(PartitionHistory history, Baseline baseline) {
        int partition = baseline.getPartition();
        try (DiskRows rows = DiskRows.scratch(site.scratch)) {
            history.rows.load(baseline, rows);
            RebuiltState rebuild = new RebuiltState(history.rules, history.formats, rows);
            Baseline reached = AvroModel.copyOf(baseline);
            backup.read(BackupFolder.eventsOf(baseline), history.formats.eventSchema(), record -> {
                Event event = history.formats.eventOf((GenericRecord) record);
                if (event.number() != reached.getEvents() + 1) {
                    throw new MalformedException(
                            "expected event %d and found %d".formatted(reached.getEvents() + 1, event.number()));
                }
                byte[] value = history.formats.encodeEvent(event);
                append(new ProducerRecord<>(
                        history.topics.events(),
                        partition,
                        event.time().toEpochMilli(),
                        event.key().getBytes(UTF_8),
                        value));
                rebuild.apply(event, value.length);
                reached.setEvents(event.number());
                reached.setTime(event.time());
            });
            rebuild.recordProgress(reached.getEvents(), reached.getTime());
            rows.forEach(
                    row -> append(new ProducerRecord<>(history.topics.changelog(), partition, row.key(), row.value())));
        }
        if (baseline.getEvents() > 0) {
            site.horizons.announce(Baseline.newBuilder(baseline).setOffset(0).build());
        }
    }

    private void append(ProducerRecord<byte[], byte[]> record) {
        writes.add(site.log.append(record), record.value().length);
    }
}
