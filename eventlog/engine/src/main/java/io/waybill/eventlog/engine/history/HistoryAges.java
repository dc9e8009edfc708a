package io.waybill.eventlog.engine.history;

import io.waybill.avro.engine.HistoryMark;
import io.waybill.avro.engine.HistoryMarks;
import io.waybill.eventlog.trees.Disk;
import io.waybill.schemas.AvroFile;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.apache.kafka.common.TopicPartition;

/**
 * How old each stretch of a site's history is. Ages count the time that this node has run, and no clock is asked: one that is
 * a year fast would have the whole history pruned.
 */
final class HistoryAges {
    private final Path file;
    private HistoryMarks stored = new HistoryMarks(0L, new ArrayList<>());

    /** Without the file, or with a damaged one, all history counts as new. */
    HistoryAges(Path file) {
        this.file = file;
        try {
            AvroFile.read(
                    Files.newInputStream(file), HistoryMarks.getClassSchema(), marks -> stored = (HistoryMarks) marks);

        } catch (IOException | MalformedException lost) {
            stored = new HistoryMarks(0L, new ArrayList<>());
        }
    }

    void pass(Duration time) {
        stored.setAge(stored.getAge() + time.toMillis());
    }

    boolean hasMarkWithin(Duration age) {
        return stored.getMarks().stream().anyMatch(mark -> stored.getAge() - mark.getAge() < age.toMillis());
    }

    /** Notes where the topics end now. */
    void mark(Instant time, Map<TopicPartition, Long> ends) {
        stored.getMarks()
                .add(new HistoryMark(
                        stored.getAge(),
                        time,
                        ends.entrySet().stream()
                                .collect(Collectors.toMap(end -> end.getKey().toString(), Map.Entry::getValue))));
    }

    /** The latest mark that is at least that old. */
    Optional<HistoryMark> olderThan(Duration age) {
        return stored.getMarks().stream()
                .filter(mark -> stored.getAge() - mark.getAge() >= age.toMillis())
                .reduce((earlier, later) -> later);
    }

    /** Saves the marks that {@link #olderThan} may give for that age or a lower one. */
    void save(Duration longest) throws IOException {
        olderThan(longest).ifPresent(oldest -> stored.getMarks().removeIf(mark -> mark.getAge() < oldest.getAge()));
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (AvroFile.Writer writer = new AvroFile.Writer(HistoryMarks.getClassSchema(), true, bytes)) {
            writer.append(stored);
        }
        Disk.replace(file, bytes.toByteArray());
    }
}
