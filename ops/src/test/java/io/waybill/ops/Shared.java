package io.waybill.ops;

import io.waybill.client.Waybill;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.UUID;

/** The one node that tests share when they need not stop it. Each test uses names of its own. */
final class Shared {
    static final NodeProcess NODE = start();
    static final Waybill CLIENT = Waybill.builder(NODE.url()).name("tester").build();
    static final Cli CLI = new Cli(NODE);

    private Shared() {}

    static String freshName() {
        return "test-" + UUID.randomUUID();
    }

    private static NodeProcess start() {
        try {
            Playground playground = new Playground();
            Runtime.getRuntime().addShutdownHook(new Thread(playground::close));
            return playground.node("shared").start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
