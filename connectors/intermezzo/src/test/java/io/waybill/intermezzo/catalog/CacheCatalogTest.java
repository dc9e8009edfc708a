package io.waybill.intermezzo.catalog;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CacheCatalogTest {
    private static final Inode FOLDER =
            new Inode(1L, Inodes.ROOT, "a", Kind.FOLDER, false, 0L, Blobs.empty(), "", null);

    @TempDir
    Path folder;

    @Test
    void aTornTransactionIsDroppedWhole() throws IOException {
        try (CacheCatalog catalog = open("docs")) {
            catalog.index().log(1, FOLDER);
            catalog.commit(true);
            catalog.index().log(1, Inodes.moved(FOLDER, Inodes.ROOT, "b"));
            catalog.commit(true);
        }
        try (FileChannel journal = FileChannel.open(folder.resolve("journal"), StandardOpenOption.WRITE)) {
            journal.truncate(journal.size() - 1);
        }
        try (CacheCatalog catalog = open("docs")) {
            assertThat(catalog.index().plan(Set.of())).containsExactly(Inodes.creation(FOLDER));
        }
    }

    @Test
    void aTailThatIsCutOrZeroedAnywhereIsNoDamage() throws IOException {
        String replica;
        long forced;
        try (CacheCatalog catalog = open("docs")) {
            replica = catalog.replica();
            catalog.index().log(1, FOLDER);
            catalog.commit(true);
            forced = Files.size(folder.resolve("journal"));
            catalog.index().log(1, Inodes.moved(FOLDER, Inodes.ROOT, "b"));
            catalog.commit(false);
        }
        byte[] whole = Files.readAllBytes(folder.resolve("journal"));
        for (int end = (int) forced; end < whole.length; end++) {
            byte[] cut = Arrays.copyOf(whole, end);
            for (byte[] torn : List.of(cut, Arrays.copyOf(cut, 4096))) {
                Files.write(folder.resolve("journal"), torn);
                try (CacheCatalog catalog = open("docs")) {
                    assertThat(catalog.replica()).as("byte %d", end).isEqualTo(replica);
                    assertThat(folder.resolve("damaged-1")).doesNotExist();
                }
            }
        }
    }

    @Test
    void theJournalStaysInProportionToWhatItHolds() throws IOException {
        try (CacheCatalog catalog = open("docs")) {
            for (int save = 0; save <= 30_000; save++) {
                catalog.index().log(1, Inodes.moved(FOLDER, Inodes.ROOT, "n" + save));
                catalog.commit(false);
            }
        }
        assertThat(Files.size(folder.resolve("journal"))).isLessThan(700_000);
        try (CacheCatalog catalog = open("docs")) {
            assertThat(catalog.index().plan(Set.of()))
                    .containsExactly(Inodes.creation(Inodes.moved(FOLDER, Inodes.ROOT, "n30000")));
        }
    }

    @Test
    void anotherFilesetAnotherAgentAndANewerFormatAreRefused() throws IOException {
        try (CacheCatalog catalog = open("docs")) {
            catalog.head().setCreated(Instant.EPOCH);
            catalog.commit(true);
            assertThatThrownBy(() -> open("docs")).hasMessageContaining("another Waybill");
        }
        assertThatThrownBy(() -> open("other")).hasMessageContaining("belongs to the fileset docs");
        Files.writeString(folder.resolve("format"), "folder 4\n");
        assertThatThrownBy(() -> open("docs")).hasMessageContaining("upgrade");
    }

    private CacheCatalog open(String fileset) throws IOException {
        return new CacheCatalog(folder, fileset, false, new Random(1));
    }
}
