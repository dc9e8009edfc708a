package io.waybill.intermezzo.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.fs.rules.state.Inodes;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class EditorSaveDetectorTest {
    private final CacheIndex index = new CacheIndex(new Random(1), id -> {});
    private long seconds;
    private final EditorSaveDetector saves = new EditorSaveDetector(index, () -> seconds * 1_000_000_000);

    private Inode sent(long id) {
        Inode file = new Inode(id, Inodes.ROOT, "f" + id, Kind.FILE, false, 0L, Blobs.empty(), "", null);
        index.set(id, file);
        return file;
    }

    @Test
    void aNameThatIsLeftIsWaitedForAndLongerIfItsFileLooksLikeABackup() {
        index.log(sent(2).getId(), null);
        index.log(3, Inodes.moved(sent(3), Inodes.ROOT, "f3~"));
        assertThat(saves.underWay()).containsExactlyInAnyOrder(2L, 3L);
        seconds = 3;
        assertThat(saves.underWay()).containsExactly(3L);
        seconds = 6;
        assertThat(saves.underWay()).isEmpty();
    }

    @Test
    void aStreamOfDeletionsIsLetThroughNowAndThen() {
        List<Boolean> held = new ArrayList<>();
        for (seconds = 0; seconds < 12; seconds++) {
            index.log(sent(seconds + 2).getId(), null);
            saves.holdsAll();
            held.add(!saves.underWay().isEmpty());
        }
        assertThat(held).containsOnlyOnce(false);
    }

    @Test
    void theWholeLogWaitsOnlyUntilThatTurn() {
        for (seconds = 0; seconds <= 9; seconds++) {
            index.log(sent(seconds + 2).getId(), null);
            assertThat(saves.holdsAll()).isEqualTo(seconds < 9);
            if (seconds < 9) {
                index.expect(seconds + 2, null);
            }
        }
        assertThat(saves.underWay()).isEmpty();
    }
}
