package io.waybill.ops.lab.bench;

import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** Measures the time from a node's start until it serves, beside a bare broker on an empty folder. */
public final class StartBench {
    private final NodePlayground playground;
    private final Consumer<Measurement> report;
    private int names;

    public StartBench(NodePlayground playground, Consumer<Measurement> report) {
        this.playground = playground;
        this.report = report;
    }

    public void run() throws IOException {
        new PeerComparison("start on an empty folder", "a bare broker", report).ofRuns("s", this::node, this::broker);
        try (NodeProcess node = playground.node("again").start()) {
            node.stop();
            new PeerComparison("start after a stop", "a bare broker", report)
                    .ofRuns("s", () -> again(node), this::broker);
        }
    }

    private static double again(NodeProcess node) throws IOException {
        long start = System.nanoTime();
        node.start();
        double seconds = BenchLoad.millisSince(start) / 1000;
        node.stop();
        return seconds;
    }

    private double node() throws IOException {
        try (NodeProcess node = playground.node("node" + names++)) {
            long start = System.nanoTime();
            node.start();
            return BenchLoad.millisSince(start) / 1000;
        }
    }

    private double broker() throws IOException {
        try (BrokerCluster broker =
                new BrokerCluster(playground.folder().resolve("bare" + names++), 1, List.of(), Map.of())) {
            long start = System.nanoTime();
            broker.start();
            return BenchLoad.millisSince(start) / 1000;
        }
    }
}
