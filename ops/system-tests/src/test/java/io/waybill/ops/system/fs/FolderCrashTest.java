package io.waybill.ops.system.fs;

import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Trees;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** kill -9 of each party while a large file is on its way. */
@Tag("interop")
class FolderCrashTest {
    private static final int MEBIBYTES = 96;

    @Test
    void noPartialFileShowsAndTheNextRunFinishes() throws IOException {
        try (NodePlayground playground = new NodePlayground()) {
            NodeProcess node = playground.node("node").start();
            Cli cli = new Cli(node);
            Path anna = Trees.sample(playground.folder().resolve("anna"));
            Path bert = playground.folder().resolve("bert");
            byte[] block = new byte[1 << 20];
            Random random = new Random(1);
            for (int written = 0; written < MEBIBYTES; written++) {
                random.nextBytes(block);
                Files.write(anna.resolve("huge"), block, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
            }
            cli.json("fs create docs");
            Path log = node.data().resolve("kafka");

            Process sender = cli.start("fs sync docs %s --once", anna);
            killAt(sender::destroyForcibly, log, bytesIn(log) + (16 << 20));
            assertThat(sender.onExit().join().exitValue()).isEqualTo(137);
            sender = cli.start("fs sync docs %s --once", anna);
            killAt(node::kill, log, bytesIn(log) + (16 << 20));
            Cli.finish(sender).refused(3, "ConnectionLost");

            Process waiting = cli.serve("fs sync docs %s", anna);
            try {
                node.start();
                eventually(() -> assertThat(cli.json("fs log docs huge")).hasSize(1));
                eventually(() -> assertThat(cli.one("fs status %s", anna).number("unsent"))
                        .isZero());
            } finally {
                waiting.destroyForcibly();
            }
            Process receiver = cli.start("fs sync docs %s --once", bert);
            killAt(receiver::destroyForcibly, bert, 16 << 20);
            assertThat(receiver.onExit().join().exitValue()).isEqualTo(137);
            assertThat(bert.resolve("huge")).doesNotExist();
            cli.json("fs sync docs %s --once", bert);
            assertThat(Trees.of(bert)).isEqualTo(Trees.of(anna));
            assertThat(bytesIn(bert.resolve(".waybill"))).isLessThan(1 << 20);
            assertThat(cli.run("audit verify").status()).isZero();
        }
    }

    private static void killAt(Runnable kill, Path folder, long bytes) {
        await().pollInterval(Duration.ofMillis(2)).atMost(Duration.ofMinutes(1)).until(() -> bytesIn(folder) >= bytes);
        kill.run();
    }

    /** Kafka's index files are sparse, and of a fixed size. */
    private static long bytesIn(Path path) {
        File[] children = path.toFile().listFiles();
        return children == null
                ? path.toString().endsWith("index") ? 0 : path.toFile().length()
                : Stream.of(children)
                        .mapToLong(child -> bytesIn(child.toPath()))
                        .sum();
    }
}
