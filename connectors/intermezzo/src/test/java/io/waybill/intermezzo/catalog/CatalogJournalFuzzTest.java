package io.waybill.intermezzo.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.avro.intermezzo.JournalRow;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.testkit.ParserFuzzer;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class CatalogJournalFuzzTest {
    @Test
    void aDamagedJournalGivesNothingThatWasNotWritten() throws IOException {
        ParserFuzzer.assertSurvive(Frames.class);
    }

    static final class Frames implements ParserFuzzer.Target {
        private static final Inode FILE = new Inode(7L, 0L, "plan", Kind.FILE, false, 0L, Blobs.empty(), "", 0600);
        private static final JournalRow ROW = new JournalRow(7L, FILE, true, null, null, false, null, false, null);
        private static final Batch BATCH = new Batch(1L, 1L, List.of(Inodes.creation(FILE)));
        private static final JournalHead HEAD =
                new JournalHead("docs", "anna", 1L, false, 0L, 0L, 0L, null, 0L, Instant.EPOCH, true);

        private final Path file = Files.createTempFile("journal", "");

        Frames() throws IOException {
            file.toFile().deleteOnExit();
        }

        @Override
        public List<byte[]> samples() throws IOException {
            try (CatalogJournal journal = new CatalogJournal(file, frame -> {})) {
                journal.append(Stream.of(ROW), HEAD);
                journal.append(Stream.of(ROW, BATCH), HEAD);
            }
            return List.of(Files.readAllBytes(file));
        }

        @Override
        public void parse(byte[] input) throws IOException {
            new CatalogJournal(
                            Files.write(file, input), frame -> assertThat(frame).isIn(ROW, BATCH, HEAD))
                    .close();
        }
    }
}
