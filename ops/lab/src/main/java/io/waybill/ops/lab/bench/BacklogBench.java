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

/** Fills, replays and discards one large spool, while a lone caller keeps writing to another. */
public final class BacklogBench {
    private static final String ALONE = "alone";

    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final int messages;

    public BacklogBench(NodePlayground playground, Consumer<Measurement> report, int messages) throws IOException {
        // One partition, so that both spools are sure to share it.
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
            BenchLoad.until(calls -> calls == messages / 10, 1000, put);
            double early =
                    BenchLoad.until(calls -> calls == messages / 10, 1000, put).perSecond();
            BenchLoad.until(calls -> calls == messages - 3L * (messages / 10), 1000, put);
            report.accept(Measurement.of(
                            "fill: the last tenth",
                            "/s",
                            BenchLoad.until(calls -> calls == messages / 10, 1000, put)
                                    .perSecond())
                    .beside("the second tenth", early));
            long afterNoise = settledBytes();
            report.accept(
                    Measurement.of("on disk for each random byte", "bytes", (double) afterNoise / (256.0 * messages)));
            AsyncSpool text = client.spool("text").async();
            BenchLoad.Caller order = BenchLoad.pipelined(text);
            Random random = new Random(1);
            long orders = messages / 5;
            BenchLoad.until(
                    calls -> calls == orders,
                    1000,
                    (noise, done) -> order.call(SampleData.order(random, noise.length), done));
            report.accept(Measurement.of(
                    "on disk for each byte of JSON",
                    "bytes",
                    (double) (settledBytes() - afterNoise) / (256.0 * (double) orders)));
            report.accept(Measurement.of(
                    "peak resident memory while filling", "MiB", NodeFootprint.peakResidentMebibytes(node)));
            NodeFootprint.restart(node, report);
            BenchLoad.during(Duration.ofSeconds(5), 1, other);
            BenchLoad.Result alone = BenchLoad.during(Duration.ofSeconds(5), 1, other);

            beside("replay", other, alone, () -> BenchLoad.replay(large, messages));
            large.setReplayPointer(messages);
            beside("discard", other, alone, () -> {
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
    private long settledBytes() throws IOException {
        BenchLoad.pause(Duration.ofSeconds(20));
        return NodeFootprint.bytesOnDisk(node.data());
    }

    private void beside(String name, BenchLoad.Caller other, BenchLoad.Result alone, Runnable work) {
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
                .beside(ALONE, alone.medianMillis()));
        report.accept(Measurement.of("other spool during " + name + ": slowest", "ms", meanwhile.maxMillis())
                .beside(ALONE, alone.maxMillis()));
    }
}
