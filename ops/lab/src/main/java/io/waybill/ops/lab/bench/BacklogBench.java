package io.waybill.ops.lab.bench;

import io.waybill.client.AsyncSpool;
import io.waybill.client.Pattern;
import io.waybill.client.Spool;
import io.waybill.client.SpoolInfo;
import io.waybill.client.Waybill;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Footprint;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.lab.measure.Samples;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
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
    private final Consumer<Figure> report;
    private final int messages;

    public BacklogBench(Playground playground, Consumer<Figure> report, int messages) throws IOException {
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
            Load.Caller other = Load.blocking(neighbour.spool("other"));
            Load.Caller put = Load.pipelined(large.async());
            Load.until(calls -> calls == messages / 10, 1000, put);
            double early =
                    Load.until(calls -> calls == messages / 10, 1000, put).perSecond();
            Load.until(calls -> calls == messages - 3L * (messages / 10), 1000, put);
            report.accept(Figure.of(
                            "fill: the last tenth",
                            "/s",
                            Load.until(calls -> calls == messages / 10, 1000, put)
                                    .perSecond())
                    .beside("the second tenth", early));
            long afterNoise = settledBytes();
            report.accept(Figure.of("on disk for each random byte", "bytes", (double) afterNoise / (256.0 * messages)));
            AsyncSpool text = client.spool("text").async();
            Load.Caller order = Load.pipelined(text);
            Random random = new Random(1);
            long orders = messages / 5;
            Load.until(
                    calls -> calls == orders,
                    1000,
                    (noise, done) -> order.call(Samples.order(random, noise.length), done));
            report.accept(Figure.of(
                    "on disk for each byte of JSON",
                    "bytes",
                    (double) (settledBytes() - afterNoise) / (256.0 * (double) orders)));
            report.accept(
                    Figure.of("peak resident memory while filling", "MiB", Footprint.peakResidentMebibytes(node)));
            Footprint.restart(node, report);
            Load.during(Duration.ofSeconds(5), 1, other);
            Load.Result alone = Load.during(Duration.ofSeconds(5), 1, other);

            beside("replay", other, alone, () -> Load.replay(large, messages));
            large.setReplayPointer(messages);
            beside("discard", other, alone, () -> {
                large.discard(Pattern.all());
                SpoolInfo info = large.show();
                while (info.sweeping()) {
                    info = large.show();
                }
                Load.require("messages left", 0, info.messages());
            });
        }
        report.accept(Figure.of("peak resident memory", "MiB", Footprint.peakResidentMebibytes(node)));
    }

    /** Commands leave the disk once they have been trimmed. */
    private long settledBytes() throws IOException {
        Load.pause(Duration.ofSeconds(20));
        return Footprint.bytesOnDisk(node.data());
    }

    private void beside(String name, Load.Caller other, Load.Result alone, Runnable work) {
        long start = System.nanoTime();
        CompletableFuture<Long> ended = CompletableFuture.supplyAsync(
                () -> {
                    work.run();
                    return System.nanoTime();
                },
                task -> new Thread(task).start());
        Load.Result meanwhile = Load.until(calls -> ended.isDone(), 1, other);
        report.accept(Figure.of(name, "/s", messages * 1e9 / (double) (ended.join() - start)));
        report.accept(Figure.of("other spool during " + name + ": median", "ms", meanwhile.medianMillis())
                .beside(ALONE, alone.medianMillis()));
        report.accept(Figure.of("other spool during " + name + ": slowest", "ms", meanwhile.maxMillis())
                .beside(ALONE, alone.maxMillis()));
    }
}
