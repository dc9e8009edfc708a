package io.waybill.intermezzo.sync;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a folder ignores undoes nothing that was done elsewhere, and is not lost. */
class IgnoredFilesTest extends TwoDesks {
    @BeforeEach
    void ignore() {
        anna.write(".waybillignore", "*.o").write("dir/sub/code", "c").sync();
        bert.sync().write("dir/sub/code.o", "built").sync();
    }

    @Test
    void aDeletedFolderStaysOnlyWhereItHoldsThemAndGoesWithThem() {
        anna.delete("dir").sync();
        bert.sync().sync().restart().sync().sync();
        assertThat(anna.sync().tree()).containsOnlyKeys(".waybillignore");
        assertThat(bert.tree()).containsOnlyKeys(".waybillignore", "dir", "dir/sub", "dir/sub/code.o");
        assertThat(bert.delete("dir/sub/code.o").sync().tree()).containsOnlyKeys(".waybillignore");
        assertThat(node.log()).endsWith("rmdir dir");
    }

    @Test
    void aNewFileInSuchAFolderBringsItBack() {
        anna.delete("dir").sync();
        bert.sync().write("dir/sub/more", "m").sync();
        assertThat(anna.sync().tree()).containsOnlyKeys(".waybillignore", "dir", "dir/sub", "dir/sub/more");
    }

    @Test
    void aRenamedFolderTakesThemAlong() {
        anna.move("dir", "moved").sync();
        assertThat(bert.sync().sync().tree()).containsKey("moved/sub/code.o").doesNotContainKey("dir");
        assertThat(node.log()).endsWith("rename moved");
    }

    @ParameterizedTest
    @ValueSource(strings = {"dir", "dir/sub/again"})
    void whatTakesTheFoldersNameArrives(String path) {
        anna.delete("dir").sync();
        bert.sync();
        Map<String, String> wanted = anna.write(path, "new").sync().tree();
        assertThat(bert.sync().sync().tree()).containsAllEntriesOf(wanted).containsValue("built");
        assertThat(anna.sync().tree()).isEqualTo(wanted);
        assertThat(node.conflicts()).isEmpty();
    }

    @Test
    void filesThatWereIgnoredForAWhileCatchUp() {
        anna.write("dir/edited", "old").write("dir/moved", "m").sync();
        bert.sync().with(List.of("other"), false).sync().restart().sync();
        anna.delete("dir/sub")
                .write("dir/edited", "new")
                .move("dir/moved", "moved")
                .sync();
        bert.delete("dir/sub/code.o")
                .delete("dir/plan.txt")
                .with(List.of(), false)
                .sync()
                .sync();
        assertThat(bert.tree())
                .isEqualTo(anna.sync().tree())
                .containsEntry("dir/edited", "new")
                .containsOnlyKeys(".waybillignore", "dir", "dir/edited", "dir/plan.txt", "moved");
    }
}
