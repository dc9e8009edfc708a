package io.waybill.ops.system.spool;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.eventually;
import static io.waybill.ops.system.Shared.freshName;
import static io.waybill.ops.system.Shared.signal;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Workers that are stopped in the middle of a job. The job either finishes and counts, or is ended with its children. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class StoppedWorkerTest {
    private final String name = freshName();
    private final List<ProcessHandle> started = new ArrayList<>();

    @TempDir
    Path folder;

    @AfterEach
    void endWhatIsLeft() {
        started.forEach(ProcessHandle::destroyForcibly);
    }

    /**
     * The worker leads a process group, as it does in a shell, and ignores no signal even if this test does. Its job has a child
     * in a session of its own.
     */
    private Process inAJob(String verb, String ackWait) throws IOException {
        CLI.one("spool group %s g --max-tries 1 --ack-wait %s", name, ackWait);
        CLI.feed("one\ntwo\n", "spool put %s --lines -", name);
        String job = "cd %s; setsid sleep 600 >/dev/null 2>&1 & echo $$ $! >ids.new; mv ids.new ids; ".formatted(folder)
                + "until [ -e go ]; do sleep 0.05; done; echo printed; touch finished";
        ProcessBuilder command =
                Launcher.command(Cli.words("spool " + verb + " --exec %s --server %s", name, job, Shared.NODE.url()));
        command.command(Stream.concat(Stream.of("setsid", "env", "--default-signal"), command.command().stream())
                .toList());
        Process worker = command.redirectError(ProcessBuilder.Redirect.DISCARD).start();
        started.add(worker.toHandle());
        eventually(() -> assertThat(folder.resolve("ids")).exists());
        jobIds().forEach(id -> ProcessHandle.of(id).ifPresent(started::add));
        return worker;
    }

    private List<Long> jobIds() throws IOException {
        return Stream.of(Files.readString(folder.resolve("ids")).strip().split(" ", -1))
                .map(Long::valueOf)
                .toList();
    }

    /** A process that nobody has reaped yet has no command line. */
    private void awaitEndOfJob() throws IOException {
        List<Long> ids = jobIds();
        eventually(() -> assertThat(ids)
                .noneMatch(id -> ProcessHandle.of(id)
                        .flatMap(process -> process.info().command())
                        .isPresent()));
    }

    private List<Long> counts() {
        Fields group = CLI.one("spool groups %s", name);
        return Stream.of("acknowledged", "dead", "inFlight").map(group::number).toList();
    }

    @ParameterizedTest
    @ValueSource(strings = {"TERM", "INT", "HUP"})
    void aSignalToItsProcessGroupLetsTheJobFinish(String signal) throws IOException {
        Process worker = inAJob("work %s g", "30s");
        CLI.one("spool cancel %s 2", name);
        signal(signal, -worker.pid());
        Files.createFile(folder.resolve("go"));

        assertThat(worker.onExit().join().exitValue()).isZero();
        assertThat(counts()).containsExactly(1L, 0L, 0L);
        awaitEndOfJob();
    }

    @Test
    void aSignalToEveryProcessGivesTheMessageBackUntried() throws IOException {
        Process worker = inAJob("work %s g", "30s");
        worker.descendants().toList().forEach(ProcessHandle::destroy);
        worker.toHandle().destroy();

        assertThat(worker.onExit().join().exitValue()).isZero();
        assertThat(counts()).containsExactly(0L, 0L, 0L);
        awaitEndOfJob();
    }

    @ParameterizedTest
    @CsvSource({"work %s g,KILL,30s", "replay %s,KILL,30s", "work %s g,STOP,3s"})
    void theJobOfOneThatIsKilledOrFrozenIsEnded(String verb, String signal, String ackWait) throws IOException {
        signal(signal, inAJob(verb, ackWait).pid());

        awaitEndOfJob();
        assertThat(folder.resolve("finished")).doesNotExist();
    }

    @Test
    void aClosedOutputFailsNoJobAndEndsTheWorker() throws IOException {
        Process worker = inAJob("work %s g", "30s");
        worker.getInputStream().close();
        Files.createFile(folder.resolve("go"));

        assertThat(worker.onExit().join().exitValue()).isEqualTo(1);
        assertThat(counts()).containsExactly(1L, 0L, 0L);
    }
}
