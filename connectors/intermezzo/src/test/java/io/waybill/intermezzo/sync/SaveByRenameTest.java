package io.waybill.intermezzo.sync;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.History;
import io.waybill.avro.fs.HistoryItem;
import io.waybill.avro.fs.ReadHistory;
import io.waybill.intermezzo.cache.SandboxNode;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The ways in which editors save. Each step may be seen by a scan. */
class SaveByRenameTest extends TwoDesks {
    @ParameterizedTest
    @ValueSource(
            strings = {
                "write tmp, mv tmp plan.txt",
                "mv plan.txt old, write plan.txt",
                "mv plan.txt old, write plan.txt, rm old",
                "write tmp, mv plan.txt old, mv tmp plan.txt, rm old",
                "write tmp, rm plan.txt, mv tmp plan.txt",
                "rm plan.txt, write plan.txt"
            })
    void eachIsAnUpdateSoAnothersEditIsAConflictUnderTheRealName(String steps) {
        for (String step : steps.split(", ", -1)) {
            String[] words = step.split(" ", -1);
            switch (words[0]) {
                case "write" -> anna.write("dir/" + words[1], "anna");
                case "mv" -> anna.move("dir/" + words[1], "dir/" + words[2]);
                default -> anna.delete("dir/" + words[1]);
            }
            anna.scanOffline();
        }
        anna.sync();
        bert.write("dir/plan.txt", "bert").sync();
        assertThat(node.log()).contains("close dir/plan.txt").noneMatch(entry -> entry.startsWith("rename"));
        assertThat(node.conflicts())
                .extracting(ConflictInfo::getPath, ConflictInfo::getKind)
                .containsExactly(tuple("dir/plan.txt", "update/update"));
        assertThat(bert.tree())
                .containsEntry("dir/plan.txt", "anna")
                .containsValue("bert")
                .isEqualTo(anna.sync().tree());
    }

    @Test
    void historyFollowsAFileThroughRenamesOfItAndOfItsFolder() {
        anna.move("dir/plan.txt", "dir/final.txt")
                .sync()
                .move("dir", "done")
                .write("other", "o")
                .sync();
        assertThat(((History) node.sandbox().read(SandboxNode.FILESET, new ReadHistory("done/final.txt", 0L)))
                        .getRecords())
                .extracting(HistoryItem::getPath)
                .containsExactly("dir/plan.txt", "dir/final.txt");
    }
}
