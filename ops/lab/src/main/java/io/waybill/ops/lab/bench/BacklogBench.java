package io.waybill.ops.lab.bench;

import io.waybill.client.AsyncSpool;
import io.waybill.client.Pattern;
import io.waybill.client.Spool;
import io.waybill.client.SpoolInfo;
import io.waybill.client.Waybill;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.NodeFootprint;
import io.waybill.ops.lab.measure.SampleData;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/** Fills, replays and discards one large spool, and measures how the replay and the discard delay writes to another spool. */
public final class BacklogBench {
    private static final String ALONE = "alone";
    private static final int IN_FLIGHT = 1000;

    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final int messages;

    public BacklogBench(NodePlayground playground, Consumer<Measurement> report, int messages) throws IOException {
        // The node has one partition, so that all spools are sure to share it.
        node = playground.node(
                "bench",
                "--config",
                Files.writeString(playground.folder().resolve("bench.conf"), "partitions = 1")
                        .toString());
        this.report = report;
        this.messages = messages;
    }

    public void run() throws IOException {
        node.start();
        try (Waybill client = Waybill.connect(node.url());
                Waybill neighbour = Waybill.connect(node.url())) {
            Spool large = client.spool("large");
            BenchLoad.Caller other = BenchLoad.blocking(neighbour.spool("other"));
            BenchLoad.Caller put = BenchLoad.pipelined(large.async());
            BenchLoad.until(calls -> calls == messages / 10, IN_FLIGHT, put);
            double early = BenchLoad.until(calls -> calls == messages / 10, IN_FLIGHT, put)
                    .perSecond();
            BenchLoad.until(calls -> calls == messages - 3L * (messages / 10), IN_FLIGHT, put);
            report.accept(Measurement.of(
                            "fill: the last tenth",
                            "/s",
                            BenchLoad.until(calls -> calls == messages / 10, IN_FLIGHT, put)
                                    .perSecond())
                    .versus("the second tenth", early));
            long afterRandomFill = diskBytesAfterTrim();
            report.accept(Measurement.of(
                    "on disk for each random byte",
                    "bytes",
                    (double) afterRandomFill / ((double) BenchLoad.BODY_BYTES * messages)));
            AsyncSpool text = client.spool("text").async();
            BenchLoad.Caller order = BenchLoad.pipelined(text);
            Random random = new Random(1);
            long orders = messages / 5;
            BenchLoad.until(
                    calls -> calls == orders,
                    IN_FLIGHT,
                    (randomBody, done) -> order.call(SampleData.order(random, randomBody.length), done));
            report.accept(Measurement.of(
                    "on disk for each byte of JSON",
                    "bytes",
                    (double) (diskBytesAfterTrim() - afterRandomFill) / ((double) orders * BenchLoad.BODY_BYTES)));
            report.accept(Measurement.of(
                    "peak resident memory while filling", "MiB", NodeFootprint.peakResidentMebibytes(node)));
            NodeFootprint.restart(node, report);
            BenchLoad.during(Duration.ofSeconds(5), 1, other);
            BenchLoad.Result baseline = BenchLoad.during(Duration.ofSeconds(5), 1, other);

            measureWhileWriting("replay", other, baseline, () -> BenchLoad.replay(large, messages));
            large.setReplayPointer(messages);
            measureWhileWriting("discard", other, baseline, () -> {
                large.discard(Pattern.all());
                SpoolInfo info = large.show();
                while (info.sweeping()) {
                    info = large.show();
                }
                BenchLoad.require("messages left", 0, info.messages());
            });
        }
        report.accept(Measurement.of("peak resident memory", "MiB", NodeFootprint.peakResidentMebibytes(node)));
    }

    /** Measures the data folder after a pause, because commands leave the disk only once they have been trimmed. */
    private long diskBytesAfterTrim() throws IOException {
        BenchLoad.pause(Duration.ofSeconds(20));
        return NodeFootprint.bytesOnDisk(node.data());
    }

    private void measureWhileWriting(String name, BenchLoad.Caller other, BenchLoad.Result baseline, Runnable work) {
        long start = System.nanoTime();
        CompletableFuture<Long> ended = CompletableFuture.supplyAsync(
                () -> {
                    work.run();
                    return System.nanoTime();
                },
                task -> new Thread(task).start());
        BenchLoad.Result meanwhile = BenchLoad.until(calls -> ended.isDone(), 1, other);
        report.accept(Measurement.of(name, "/s", messages * 1e9 / (double) (ended.join() - start)));
        report.accept(Measurement.of("other spool during " + name + ": median", "ms", meanwhile.medianMillis())
                .versus(ALONE, baseline.medianMillis()));
        report.accept(Measurement.of("other spool during " + name + ": slowest", "ms", meanwhile.maxMillis())
                .versus(ALONE, baseline.maxMillis()));
    }
}
