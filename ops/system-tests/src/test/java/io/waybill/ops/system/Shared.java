package io.waybill.ops.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.client.Waybill;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.UUID;
import org.awaitility.core.ThrowingRunnable;

/** The one node that tests share when they need not stop it. Each test uses names of its own. */
public final class Shared {
    public static final NodeProcess NODE = start();
    public static final Waybill CLIENT =
            Waybill.builder(NODE.url()).name("tester").build();
    public static final Cli CLI = new Cli(NODE);

    private Shared() {}

    public static String freshName() {
        return "test-" + UUID.randomUUID();
    }

    public static void eventually(ThrowingRunnable assertion) {
        await().pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(50))
                .atMost(Duration.ofMinutes(1))
                .untilAsserted(assertion);
    }

    public static void signal(String name, long pid) throws IOException {
        assertThat(new ProcessBuilder("sh", "-c", "kill -" + name + " " + pid)
                        .start()
                        .onExit()
                        .join()
                        .exitValue())
                .isZero();
    }

    /** One that lasts until the tests end. */
    static NodePlayground playground() {
        try {
            NodePlayground playground = new NodePlayground();
            Runtime.getRuntime().addShutdownHook(new Thread(playground::close));
            return playground;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static NodeProcess start() {
        try {
            return playground().node("shared").withMqtt().start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
