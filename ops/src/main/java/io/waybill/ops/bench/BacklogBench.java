package io.waybill.ops.bench;

import io.waybill.client.Pattern;
import io.waybill.client.Replay;
import io.waybill.client.Spool;
import io.waybill.client.SpoolInfo;
import io.waybill.client.Waybill;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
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
            report.accept(Figure.of(
                    "fill",
                    "/s",
                    Load.until(calls -> calls == messages, 1000, Load.pipelined(large.async()))
                            .perSecond()));
            Load.during(Duration.ofSeconds(5), 1, other);
            Load.Result alone = Load.during(Duration.ofSeconds(5), 1, other);

            beside("replay", other, alone, () -> {
                AtomicLong seen = new AtomicLong();
                large.replay(
                        Replay.all(),
                        delivery -> Load.require("as the next number", seen.incrementAndGet(), delivery.seq()));
                Load.require("deliveries", messages, seen.get());
            });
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
