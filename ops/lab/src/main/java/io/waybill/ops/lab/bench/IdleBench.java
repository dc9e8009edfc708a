package io.waybill.ops.lab.bench;

import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.NodeFootprint;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.peers.EmptyProgram;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.function.Consumer;

/** Measures what an idle node uses, and how long a call from the command line takes. */
public final class IdleBench {
    private final NodeProcess node;
    private final Consumer<Measurement> report;

    public IdleBench(NodePlayground playground, Consumer<Measurement> report) {
        node = playground.node("bench");
        this.report = report;
    }

    public void run() throws IOException {
        node.start();
        new PeerComparison("waybill spool put", "an empty Java program", report)
                .ofRuns(
                        "ms",
                        9,
                        () -> 1000
                                * CommandRun.waybill(node, "spool", "put", "cli", "hello")
                                        .seconds(),
                        () -> 1000 * CommandRun.of(EmptyProgram.command()).seconds());
        NodeFootprint.whileIdle("idle", node, Duration.ofSeconds(30), report);
    }
}
