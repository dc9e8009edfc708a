package io.waybill.ops.system.cluster;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.Shift;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code cluster run}, which needs util-linux's setsid. */
@Tag("interop")
class RunTest {
    private final String cluster = Shared.freshName();
    private final List<Process> members = new ArrayList<>();

    @AfterEach
    void endTheMembers() {
        members.forEach(Process::destroyForcibly);
    }

    private Process run(String node, int port, String script) throws IOException {
        members.add(CLI.serve("cluster run %s %s --via %s -- sh -c %s", cluster, node, "127.0.0.1:" + port, script));
        return members.get(members.size() - 1);
    }

    @Test
    void oneRunsAtATimeWhenTheLeaderIsCutOffOrKilled(@TempDir Path folder) throws IOException {
        Shift shift = new Shift(folder);
        int port = Shared.NODE.ece().getPort();
        CLI.json("cluster create %s witness a b --timeout 4s", cluster);
        members.add(CLI.serve("cluster join %s witness", cluster));
        try (FaultyProxy line = new FaultyProxy(port)) {
            Process first = run("a", line.port(), shift.script());
            shift.awaitRuns(1);
            Process second = run("b", port, shift.script());

            line.setStalled(true);
            shift.awaitRuns(2);
            assertThat(CLI.one("cluster show %s", cluster).text("leader")).isEqualTo("b");

            line.setStalled(false);
            second.destroyForcibly();
            shift.awaitRuns(3);
            shift.finish();
            assertThat(first.onExit().join().exitValue()).isEqualTo(7);
        }
    }

    @Test
    void itRunsOnlyWhileThereIsQuorum(@TempDir Path folder) throws IOException {
        Path busy = folder.resolve("busy");
        CLI.json("cluster create %s a b c", cluster);
        run(
                "a",
                Shared.NODE.ece().getPort(),
                "trap 'rm " + busy + "; exit' TERM; touch " + busy + "; sleep 300 & wait");
        assertThat(CLI.one("cluster show %s", cluster).has("leader")).isFalse();

        for (String other : List.of("b", "c")) {
            Process member = CLI.serve("cluster join %s %s", cluster, other);
            members.add(member);
            eventually(() -> assertThat(busy).exists());
            member.destroy();
            eventually(() -> assertThat(busy).doesNotExist());
        }
    }
}
