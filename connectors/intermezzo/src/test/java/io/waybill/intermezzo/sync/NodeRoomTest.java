package io.waybill.intermezzo.sync;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.intermezzo.cache.SandboxNode;
import java.io.IOException;
import org.junit.jupiter.api.Test;

/** A node whose disk is full, or that has freed its history. */
class NodeRoomTest extends TwoDesks {
    @Test
    void deletionsGoOutAndFilesComeInWhileUploadsWait() {
        anna.write("box/big", "b")
                .write("box/wanted", "w")
                .write("trash/old", "o")
                .sync();
        bert.sync();
        anna.write("dir/news", "n")
                .write("dir/plan.txt", "anna's")
                .write("clash", "anna's")
                .sync();
        node.setFull(true);
        bert.write("upload", "u")
                .write("dir/plan.txt", "bert's")
                .write("clash", "bert's")
                .move("box/wanted", "wanted")
                .delete("box")
                .delete("trash")
                .sync();

        assertThat(anna.sync().tree())
                .containsOnlyKeys("box", "box/wanted", "clash", "dir", "dir/news", "dir/plan.txt");
        assertThat(bert.tree())
                .containsEntry("dir/news", "n")
                .containsEntry("dir/plan.txt", "bert's")
                .containsEntry("clash", "bert's");

        node.setFull(false);
        assertThat(bert.sync().tree())
                .isEqualTo(anna.sync().tree())
                .containsKeys("upload", "wanted")
                .doesNotContainKey("box");
        assertThat(node.conflicts())
                .extracting(ConflictInfo::getPath)
                .containsExactlyInAnyOrder("clash", "dir/plan.txt");
    }

    @Test
    void aFolderThatHoldsAnUploadStaysUntilThatIsSent() {
        anna.delete("dir").sync();
        node.setFull(true);
        assertThat(bert.write("dir/upload", "u").sync().tree()).containsOnlyKeys("dir", "dir/upload");
        node.setFull(false);
        assertThat(bert.sync().tree()).isEqualTo(anna.sync().tree()).containsOnlyKeys("dir", "dir/upload");
    }

    @Test
    void aNewFileKeepsItsFolderThoughTheNodeHasForgottenThat() throws IOException {
        bert.chmod("dir", 0700).sync();
        anna.sync().delete("dir").sync();
        node.sandbox()
                .submit(SandboxNode.FILESET, new ForgetHistory(node.sandbox().now()));
        assertThat(node.sandbox().fireTimer()).isTrue();
        bert.write("dir/late", "l").sync();
        assertThat(anna.sync().tree()).containsOnlyKeys("dir", "dir/late");
        assertThat(anna.modeOf("dir")).isEqualTo("700");
    }
}
