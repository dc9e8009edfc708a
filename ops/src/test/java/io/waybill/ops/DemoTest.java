package io.waybill.ops;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class DemoTest {
    @Test
    void theTourPlaysEverySceneAndLeavesNoProcessBehind() {
        Cli cli = Shared.CLI;
        List<ProcessHandle> before = ProcessHandle.current().descendants().toList();

        String tour = cli.run("demo").out();

        assertThat(tour)
                .containsSubsequence(
                        "spool replay invoices",
                        "LockConflict",
                        "cat norway/replica/tools/cc/defaults\noptimise = 3",
                        "imip clean",
                        "a: MESSAGE     from b: hello all",
                        "a: MEMBERSHIP  3, no quorum: a",
                        "That is the tour");
        assertThat(tour.lines().filter(line -> line.startsWith("vic moeps MiniForum 1004, made by")))
                .hasSize(3)
                .satisfies(answers ->
                        assertThat(answers.get(1)).isEqualTo(answers.get(0)).isNotEqualTo(answers.get(2)));
        assertThat(ProcessHandle.current().descendants()).isSubsetOf(before);
    }
}
