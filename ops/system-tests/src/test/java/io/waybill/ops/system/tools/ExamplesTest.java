package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import example.streams.SpoolTally;
import io.waybill.ops.process.Launcher;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs what is in {@code examples/}. {@link InteropTest} runs the producer, and {@code MembershipTest} the responder. */
class ExamplesTest {
    private final String name = freshName();

    @Test
    void anOutsideTopologyCountsWhatWasSpooled(@TempDir Path state) throws Exception {
        CLI.feed("one\ntwo\nthree\n", "spool put %s --lines -", name);
        CLI.json("spool pointer %s --replay 1", name);
        Process tally = Launcher.java(
                        SpoolTally.class.getName(),
                        List.of(NODE.kafka(), NODE.url() + "/registry", name, state.toString()))
                .redirectErrorStream(true)
                .start();
        try {
            assertThat(tally.inputReader(UTF_8)
                            .lines()
                            .filter((name + " 3")::equals)
                            .findFirst())
                    .isPresent();
        } finally {
            tally.destroyForcibly().waitFor();
        }
    }

    @Test
    @Tag("interop")
    void anAuditorSeesWhoDidWhatAndHowAKeyStood() throws IOException {
        CLI.json("spool put %s one", name);
        Instant between = Instant.now();
        Shared.eventually(() -> assertThat(Instant.now()).isAfter(between.plusMillis(50)));
        CLI.json("spool put %s two", name);
        Cli.Result report = audit(name, between);
        assertThat(report.status()).as(report.err()).isZero();
        assertThat(report.out())
                .containsSubsequence(
                        "MessageSpooled", "\"body\":\"one\"", "\"body\":\"two\"", "\"lastSeq\":1", "\"differences\":0");
        assertThat(audit("no such spool", between))
                .matches(failed -> failed.status() != 0 && failed.out().contains("NoSuchSpool"));
    }

    private static Cli.Result audit(String key, Instant at) throws IOException {
        return Cli.finish(new ProcessBuilder(
                        "../../examples/auditor/audit.sh", NODE.url().toString(), "spool", key, at.toString())
                .start());
    }
}
