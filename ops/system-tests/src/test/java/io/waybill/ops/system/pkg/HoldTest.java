package io.waybill.ops.system.pkg;

import static io.waybill.ops.system.Shared.CLI;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.Shift;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code pkg hold}, which needs util-linux's setsid. */
@Tag("interop")
class HoldTest {
    private final String dir = Shared.freshName();
    private final String pkg = dir + "/job";
    private final List<Process> holders = new ArrayList<>();

    @TempDir
    private Path folder;

    @BeforeEach
    void createThePackage() {
        CLI.json("pkg mkdir %s", dir);
        CLI.json("pkg create %s --key k", pkg);
        CLI.json("pkg unlock %s --key k", pkg);
    }

    @AfterEach
    void endTheHolders() {
        holders.forEach(Process::destroyForcibly);
    }

    private Process hold(Object server, String script) throws IOException {
        holders.add(CLI.start("pkg hold %s --server %s --wait 2m --ttl 5s -- sh -c %s", pkg, server, script));
        return holders.get(holders.size() - 1);
    }

    @Test
    void theCommandHasItsWordsItsStreamsAndItsCodeAndTheLockIsThenFree() throws IOException {
        Process holder = CLI.start("pkg hold %s -- sh -c %s - %s --json", pkg, "cat; echo \"$@\"; exit 9", "$(a) b");
        holder.outputWriter().append("in\n").close();

        assertThat(Cli.finish(holder)).isEqualTo(new Cli.Result(9, "in\n$(a) b --json\n", ""));
        Cli.finish(CLI.start("pkg hold %s -- no-such-program", pkg)).refused(127, "no-such-program");
        CLI.json("pkg lock %s --key k", pkg);
        CLI.run("pkg hold %s -- true", pkg).refused(1, "LockConflict");
    }

    @Test
    void itIsDeadBeforeTheLockPassesOnWhenItsHolderIsCutOffFrozenOrKilled() throws IOException {
        Shift shift = new Shift(folder);
        try (FaultyProxy line = new FaultyProxy(Shared.NODE.url().getPort())) {
            Process cutOff = hold("http://127.0.0.1:" + line.port(), shift.script());
            shift.awaitRuns(1);
            Process frozen = hold(Shared.NODE.url(), shift.script());
            line.setStalled(true);
            shift.awaitRuns(2);
            Cli.finish(cutOff).refused(1, "LockLost");

            Process killed = hold(Shared.NODE.url(), shift.script());
            Shared.signal("STOP", frozen.pid());
            shift.awaitRuns(3);
            Shared.signal("CONT", frozen.pid());
            Cli.finish(frozen).refused(1, "LockLost");

            Process last = hold(Shared.NODE.url(), shift.script());
            killed.destroyForcibly();
            shift.awaitRuns(4);
            shift.finish();
            assertThat(Cli.finish(last).status()).isEqualTo(7);
        }
    }

    @Test
    void aSignalIsPassedOnAndABrokenLockEndsTheCommand() throws IOException {
        String script = "trap 'exit 5' TERM; echo begun; sleep 300 & wait";
        Process stopped = hold(Shared.NODE.url(), script);
        assertThat(stopped.inputReader().readLine()).isEqualTo("begun");
        stopped.toHandle().destroy();
        assertThat(stopped.onExit().join().exitValue()).isEqualTo(5);
        assertThat(CLI.one("pkg show %s", pkg).has("owner")).isFalse();

        Process robbed = hold(Shared.NODE.url(), script);
        assertThat(robbed.inputReader().readLine()).isEqualTo("begun");
        CLI.json("pkg unlock %s --break any", pkg);
        Cli.finish(robbed).refused(1, "the lock was taken away");
    }
}
