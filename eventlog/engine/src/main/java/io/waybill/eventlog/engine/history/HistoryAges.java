package io.waybill.eventlog.engine.history;

import io.waybill.avro.engine.HistoryMark;
import io.waybill.avro.engine.HistoryMarks;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.schemas.AvroFile;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.apache.kafka.common.TopicPartition;

/**
 * Records marks, which say where the topics ended, to tell how old each part of a site's history is. Ages count the
 * time that this node has run, since a clock that is a year fast would have the whole history pruned. Only the history
 * from before the counting began is dated by the clock, once.
 */
final class HistoryAges {
    private final Path file;
    private HistoryMarks stored = new HistoryMarks(0L, new ArrayList<>(), false);

    /** Loads the marks. If the file is missing or damaged, the counting begins again. */
    HistoryAges(Path file) {
        this.file = file;
        try {
            AvroFile.read(
                    Files.newInputStream(file), HistoryMarks.getClassSchema(), marks -> stored = (HistoryMarks) marks);

        } catch (IOException | MalformedException lost) {
            stored = new HistoryMarks(0L, new ArrayList<>(), false);
        }
    }

    void pass(Duration time) {
        stored.setAge(stored.getAge() + time.toMillis());
    }

    boolean hasMarkWithin(Duration age) {
        return stored.getMarks().stream().anyMatch(mark -> stored.getAge() - mark.getAge() < age.toMillis());
    }

    void mark(Instant time, Map<TopicPartition, Long> ends) {
        markEarlier(Duration.ZERO, time, ends);
    }

    /** Notes where the topics ended that long ago. */
    void markEarlier(Duration ago, Instant time, Map<TopicPartition, Long> ends) {
        stored.getMarks()
                .add(new HistoryMark(
                        stored.getAge() - ago.toMillis(),
                        time,
                        ends.entrySet().stream()
                                .collect(Collectors.toMap(end -> end.getKey().toString(), Map.Entry::getValue))));
        stored.getMarks().sort(Comparator.comparingLong(HistoryMark::getAge));
    }

    /** Returns how long the node has run since the counting began. */
    Duration counted() {
        return Duration.ofMillis(stored.getAge());
    }

    boolean isDated() {
        return stored.getDated();
    }

    void noteDated() {
        stored.setDated(true);
    }

    Optional<HistoryMark> olderThan(Duration age) {
        return stored.getMarks().stream()
                .filter(mark -> stored.getAge() - mark.getAge() >= age.toMillis())
                .reduce((earlier, later) -> later);
    }

    /** Saves the marks that {@link #olderThan} may give for that age or a lower one. */
    void save(Duration longest) throws IOException {
        olderThan(longest).ifPresent(oldest -> stored.getMarks().removeIf(mark -> mark.getAge() < oldest.getAge()));
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (AvroFile.Writer writer = AvroFile.Writer.checksummed(HistoryMarks.getClassSchema(), bytes)) {
            writer.append(stored);
        }
        FileOperations.replace(file, bytes.toByteArray());
    }
}
