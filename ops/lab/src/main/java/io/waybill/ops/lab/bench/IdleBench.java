package io.waybill.ops.lab.bench;

import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Duel;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Footprint;
import io.waybill.ops.lab.peers.Empty;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.time.Duration;
import java.util.function.Consumer;

/** What a node costs when nothing happens, and what a call from the command line does. */
public final class IdleBench {
    private final NodeProcess node;
    private final Consumer<Figure> report;

    public IdleBench(Playground playground, Consumer<Figure> report) {
        node = playground.node("bench");
        this.report = report;
    }

    public void run() throws IOException {
        node.start();
        new Duel("waybill spool put", "an empty Java program", report)
                .ofRuns(
                        "ms",
                        9,
                        () -> 1000
                                * CommandRun.waybill(node, "spool", "put", "cli", "hello")
                                        .seconds(),
                        () -> 1000 * CommandRun.of(Empty.command()).seconds());
        Footprint.whileIdle("idle", node, Duration.ofSeconds(30), report);
    }
}
