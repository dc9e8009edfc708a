package io.waybill.eventlog.engine.history;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Chunk;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.Sha256;
import io.waybill.avro.engine.BackupFile;
import io.waybill.avro.engine.BackupIndex;
import io.waybill.avro.engine.Baseline;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.schemas.AvroFile;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.SchemaCatalog;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.DigestInputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.avro.Schema;

/** Reads a backup's folder, after checking that all its files are present, intact and readable. */
public final class BackupFolder {
    static final String INDEX = "backup.avro";
    static final String INDEX_SUM = "backup.sha256";
    static final String CHUNKS = "chunks.avro";

    /** From this format on, the index has a checksum. */
    private static final int SUMMED_FROM = 3;

    private static final Problem BAD_BACKUP = new Problem("BadBackup", RefusalKind.INVALID);

    public final BackupIndex index;

    private final Path folder;

    /** Reads the whole backup, so that a bad one is refused before a restore has written anything. */
    public BackupFolder(Path folder, List<Rulebook> rulebooks) throws IOException {
        this.folder = folder;
        if (!Files.exists(folder.resolve(INDEX))) {
            throw BAD_BACKUP.exception("%s has no %s, so it is not a backup or was not finished", folder, INDEX);
        }
        List<Object> found = new ArrayList<>();
        Path sum = folder.resolve(INDEX_SUM);
        if (Files.exists(sum)
                && !Arrays.equals(Files.readAllBytes(sum), sumLine(Files.readAllBytes(folder.resolve(INDEX))))) {
            throw BAD_BACKUP.exception(
                    "%s is damaged, or else its checksum in %s is", folder.resolve(INDEX), INDEX_SUM);
        }
        if (read(folder.resolve(INDEX), BackupIndex.getClassSchema(), found::add) >= SUMMED_FROM
                && !Files.exists(sum)) {
            throw BAD_BACKUP.exception("%s is missing, so the backup is damaged or was not copied whole", sum);
        }
        if (found.size() != 1) {
            throw BAD_BACKUP.exception("%s is damaged", folder.resolve(INDEX));
        }
        index = (BackupIndex) found.get(0);
        Map<String, Schema> expected = schemasByFile(rulebooks);
        if (!index.getFiles().stream()
                .map(BackupFile::getName)
                .collect(Collectors.toSet())
                .equals(expected.keySet())) {
            throw BAD_BACKUP.exception(
                    "%s does not list one file for each partition and one for the chunks", folder.resolve(INDEX));
        }
        for (BackupFile file : index.getFiles()) {
            Path path = folder.resolve(file.getName());
            if (!Files.exists(path) || !digestOf(path).equals(file.getDigest())) {
                throw BAD_BACKUP.exception("%s is missing or damaged: it is not the file that the backup wrote", path);
            }
            read(path, requireNonNull(expected.get(file.getName())), record -> {});
        }
    }

    public boolean hasService(String name) {
        return index.getBaselines().stream().map(Baseline::getService).anyMatch(name::equals);
    }

    private Map<String, Schema> schemasByFile(List<Rulebook> rulebooks) {
        Map<String, Schema> events = rulebooks.stream()
                .collect(Collectors.toMap(
                        Rulebook::name, rules -> new ServiceCodec(rules, new SchemaCatalog()).eventSchema()));
        Map<String, Schema> schemas = new HashMap<>(Map.of(CHUNKS, Chunk.getClassSchema()));
        for (Baseline baseline : index.getBaselines()) {
            Schema schema = events.get(baseline.getService());
            if (schema == null) {
                throw BAD_BACKUP.exception(
                        "it has the service %s, which this Waybill does not know; upgrade it", baseline.getService());
            }
            IntStream.range(0, index.getPartitions())
                    .forEach(partition -> schemas.put(eventsOf(baseline.getService(), partition), schema));
        }
        return schemas;
    }

    static String eventsOf(Baseline baseline) {
        return eventsOf(baseline.getService(), baseline.getPartition());
    }

    private static String eventsOf(String service, int partition) {
        return service + "-" + partition + ".avro";
    }

    void read(String file, Schema schema, Consumer<Object> each) {
        read(folder.resolve(file), schema, each);
    }

    BackupContents contents() {
        return contentsOf(folder, index, List.of());
    }

    static BackupContents contentsOf(Path folder, BackupIndex index, List<String> problems) {
        Map<Boolean, Long> records = index.getFiles().stream()
                .collect(Collectors.partitioningBy(
                        file -> file.getName().equals(CHUNKS), Collectors.summingLong(BackupFile::getRecords)));
        long bytes = index.getFiles().stream()
                .mapToLong(file -> folder.resolve(file.getName()).toFile().length())
                .sum();
        return new BackupContents(records.getOrDefault(false, 0L), records.getOrDefault(true, 0L), bytes, problems);
    }

    /** Returns the index's checksum in the format of sha256sum. */
    static byte[] sumLine(byte[] index) {
        return (Chunks.hex(Chunks.refOf(index)) + "  " + INDEX + "\n").getBytes(UTF_8);
    }

    static Sha256 digestOf(Path file) throws IOException {
        try (DigestInputStream input = new DigestInputStream(Files.newInputStream(file), Chunks.newDigest())) {
            input.transferTo(OutputStream.nullOutputStream());
            return new Sha256(input.getMessageDigest().digest());
        }
    }

    /** Returns the file's format. */
    private static int read(Path file, Schema schema, Consumer<Object> each) {
        try {
            return AvroFile.read(Files.newInputStream(file), schema, each);
        } catch (MalformedException e) {
            throw BAD_BACKUP.exception("cannot read %s: %s", file, String.valueOf(e.getMessage()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
