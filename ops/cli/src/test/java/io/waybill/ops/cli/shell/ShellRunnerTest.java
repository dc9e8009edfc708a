package io.waybill.ops.cli.shell;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

class ShellRunnerTest {
    private static Path stateOfLeftover(ShellRunner.Run run) throws IOException {
        Path state = Path.of("/proc", run.process().inputReader(UTF_8).readLine(), "environ");
        assertThat(run.process().onExit().join().exitValue()).isZero();
        await().until(() -> isAlive(state));
        return state;
    }

    /** A process that nobody has reaped yet has no environment. */
    private static boolean isAlive(Path environment) {
        try {
            return Files.readAllBytes(environment).length > 0;
        } catch (IOException gone) {
            return false;
        }
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void whatARunLeftInTheBackgroundEndsWithItAndNotWithAnother() throws IOException {
        ShellRunner shell = new ShellRunner("sleep 60 >/dev/null 2>&1 & echo $!");
        ShellRunner.Run first = shell.start(Map.of(), ProcessBuilder.Redirect.PIPE, ProcessBuilder.Redirect.INHERIT);
        Path firsts = stateOfLeftover(first);
        Path seconds =
                stateOfLeftover(shell.start(Map.of(), ProcessBuilder.Redirect.PIPE, ProcessBuilder.Redirect.INHERIT));

        first.end();
        assertThat(List.of(isAlive(firsts), isAlive(seconds))).containsExactly(false, true);
        shell.end();
        assertThat(isAlive(seconds)).isFalse();
        assertThatThrownBy(() -> shell.start(Map.of(), ProcessBuilder.Redirect.PIPE, ProcessBuilder.Redirect.INHERIT))
                .hasMessageContaining("stops");
    }

    @Test
    void oneThatIgnoresTheRequestIsKilled() throws IOException {
        ShellRunner shell = new ShellRunner("trap '' TERM; echo ready; sleep 60");
        Process process = shell.start(Map.of(), ProcessBuilder.Redirect.PIPE, ProcessBuilder.Redirect.INHERIT)
                .process();
        assertThat(process.inputReader(UTF_8).readLine()).isEqualTo("ready");
        shell.end();
        assertThat(process.onExit().join().exitValue()).isEqualTo(128 + 9);
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void aRunIsKilledAtItsDeadlineWithWhatHasLeftItsProcessGroup() throws IOException {
        ShellRunner shell = new ShellRunner("trap '' TERM; setsid sleep 600 & echo $!; wait");
        ShellRunner.Run run = shell.start(
                Map.of(), ProcessBuilder.Redirect.PIPE, ProcessBuilder.Redirect.INHERIT, Duration.ofMinutes(5));
        Path child = Path.of("/proc", run.process().inputReader(UTF_8).readLine(), "environ");

        run.killAfter(Duration.ofMillis(10));

        assertThat(run.process().onExit().join().exitValue()).isEqualTo(128 + 9);
        await().until(() -> !isAlive(child));
        shell.end();
    }

    @Test
    void aRunInheritsNoVariableThatIsWithheld() throws IOException {
        ShellRunner shell = new ShellRunner("echo \"${HOME:-none}\"", "HOME"::equals);
        assertThat(shell.start(Map.of(), ProcessBuilder.Redirect.PIPE, ProcessBuilder.Redirect.INHERIT)
                        .process()
                        .inputReader(UTF_8)
                        .readLine())
                .isEqualTo("none");
        shell.end();
    }
}
