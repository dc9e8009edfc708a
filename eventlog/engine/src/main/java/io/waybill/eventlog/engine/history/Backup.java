package io.waybill.eventlog.engine.history;

import io.waybill.avro.Chunk;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.engine.BackupFile;
import io.waybill.avro.engine.BackupIndex;
import io.waybill.avro.engine.Baseline;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.engine.chunks.ChunkWalk;
import io.waybill.eventlog.engine.site.SiteLineage;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.schemas.AvroFile;
import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.avro.Schema;

/** Writes a backup: the site's keys, each partition's events, and every chunk that they or a baseline name. Other chunks are left out. */
public final class Backup {
    private static final Problem NOT_EMPTY = new Problem("FolderNotEmpty", RefusalKind.CONFLICT);

    private final SiteHistory site;
    private final Path folder;
    private final List<BackupFile> files = new ArrayList<>();
    private final List<String> problems = new ArrayList<>();

    private Backup(SiteHistory site, Path folder) {
        this.site = site;
        this.folder = folder;
    }

    /** Copies all that was acknowledged before this call into a new or empty folder. The nodes keep serving. */
    public static BackupContents write(SiteHistory history, Path folder) throws IOException {
        return new Backup(history, folder).write();
    }

    private BackupContents write() throws IOException {
        if (!FileOperations.children(folder).isEmpty()) {
            throw NOT_EMPTY.exception("%s has files in it; choose a new folder", folder);
        }
        Files.createDirectories(folder.toAbsolutePath().resolveSibling(""));
        if (!Files.exists(folder)) {
            Files.createDirectory(folder, FileModes.atMost(0700));
        }
        Instant began = Instant.now().truncatedTo(ChronoUnit.MILLIS);
        // All ends are fixed before any partition is read, which keeps them close in time.
        List<Baseline> baselines =
                site.histories.stream().map(PartitionHistory::baseline).toList();
        List<Long> ends =
                site.histories.stream().map(PartitionHistory::settledEnd).toList();
        try (Part chunks = new Part(BackupFolder.CHUNKS, Chunk.getClassSchema(), false);
                ChunkWalk walk = new ChunkWalk(
                        site.chunks,
                        site.scratch,
                        chunk -> recordingDamage(() -> chunks.append(Chunks.pack(site.chunks.get(chunk)))))) {
            for (int place = 0; place < baselines.size(); place++) {
                copy(site.histories.get(place), baselines.get(place), ends.get(place), walk);
            }
        }
        SiteManifest manifest = site.manifest;
        // These are read after the events, so that no event names a key that the backup lacks.
        Map<String, String> secrets = new SiteLineage(manifest).secrets();
        BackupIndex index = new BackupIndex(
                began,
                manifest.siteId(),
                manifest.givenName().orElse(null),
                manifest.partitions(),
                baselines,
                files,
                manifest.copyId(),
                secrets);
        FileOperations.flush(FileOperations.children(folder));
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (AvroFile.Writer writer = new AvroFile.Writer(BackupIndex.getClassSchema(), false, bytes)) {
            writer.append(index);
        }
        FileOperations.replace(
                folder.resolve(BackupFolder.INDEX_SUM),
                BackupFolder.sumLine(bytes.toByteArray()),
                FileModes.OWNER_ONLY);
        FileOperations.replace(folder.resolve(BackupFolder.INDEX), bytes.toByteArray(), FileModes.OWNER_ONLY);
        return BackupFolder.contentsOf(folder, index, problems);
    }

    private void copy(PartitionHistory history, Baseline baseline, long end, ChunkWalk walk) throws IOException {
        walk.walk(baseline);
        ForgottenRows forgotten = new ForgottenRows(history.rules);
        try (Part events = new Part(BackupFolder.eventsOf(baseline), history.formats.eventSchema(), true)) {
            history.read(baseline, end, entry -> {
                events.append(history.formats.recordOf(entry.event()));
                recordingDamage(() -> walk.walk(entry.event().payload()));
                forgotten.note(entry.event());
                return true;
            });
        }
        history.rows.forEachBut(forgotten, baseline, row -> recordingDamage(() -> walk.walk(row)));
    }

    /** Runs a step and records its damage, so that one lost chunk does not keep the rest from being saved. */
    private void recordingDamage(Runnable step) {
        try {
            step.run();
        } catch (Fault damage) {
            problems.add(String.valueOf(damage.getMessage()));
        }
    }

    /** Writes one file of the backup, and adds it to the index when it is closed. */
    private final class Part implements Closeable {
        private final String name;
        private final AvroFile.Writer writer;
        private long records;

        Part(String name, Schema schema, boolean compressed) throws IOException {
            this.name = name;
            writer = new AvroFile.Writer(
                    schema, compressed, Files.newOutputStream(FileModes.privateFile(folder.resolve(name))));
        }

        void append(Object record) {
            writer.append(record);
            records++;
        }

        @Override
        public void close() throws IOException {
            writer.close();
            files.add(new BackupFile(name, records, BackupFolder.digestOf(folder.resolve(name))));
        }
    }
}
