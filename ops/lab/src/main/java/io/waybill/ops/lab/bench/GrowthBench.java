package io.waybill.ops.lab.bench;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.client.Message;
import io.waybill.client.SharedPackage;
import io.waybill.client.Waybill;
import io.waybill.eventlog.base.Threads;
import io.waybill.imip.Mid;
import io.waybill.imip.ObjectRequest;
import io.waybill.imip.ObjectResponse;
import io.waybill.imip.node.MuxDaemon;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.NodeFootprint;
import io.waybill.ops.lab.measure.SampleData;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Measures a call at the usual number of spools, packages and cached objects and at ten times that, and then a restart. */
public final class GrowthBench {
    private static final int NAMES = 10_000;
    private static final int OBJECTS = 20_000;

    private final NodePlayground playground;
    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final Duration round;

    public GrowthBench(NodePlayground playground, Consumer<Measurement> report, Duration round) {
        this.playground = playground;
        this.report = report;
        this.round = round;
        node = playground.node("bench");
    }

    public void run() throws IOException {
        node.start();
        try (Waybill client = Waybill.connect(node.url())) {
            LongFunction<CompletableFuture<?>> put = number -> client.spool("s" + number)
                    .async()
                    .put(Message.of(SampleData.order(ThreadLocalRandom.current(), 256)));
            compare("a put, 100,000 spools", NAMES, 500, put, put);
            IntStream.range(0, 8).forEach(dir -> client.packages().createDir("d" + dir));
            LongFunction<SharedPackage> named = number -> client.packages().named("d" + number % 8 + "/p" + number);
            Executor creators = Executors.newFixedThreadPool(64, Threads.named("bench"));
            compare(
                    "lock and unlock, 100,000 packages",
                    NAMES,
                    500,
                    number -> runAsync(() -> named.apply(number).create("bench", false), creators),
                    number -> named.apply(number)
                            .lockAsync("bench")
                            .thenCompose(version -> named.apply(number).unlockAsync("bench")));
        }
        report.accept(Measurement.of("peak resident memory", "MiB", NodeFootprint.peakResidentMebibytes(node)));
        NodeFootprint.restart(node, report);
        node.kill();
        cache(playground
                .node(
                        "hub",
                        "--config",
                        Files.writeString(playground.folder().resolve("hub.conf"), "imip.cache-bytes = 1300000000")
                                .toString())
                .with("WAYBILL_JAVA_OPTS", "-Xmx3g")
                .start());
    }

    private void cache(NodeProcess hub) throws IOException {
        Path socket = playground.folder().resolve("mux");
        AtomicLong misses = new AtomicLong();
        try (MuxDaemon mux = HubBench.mux(hub, socket);
                Mid server = Mid.serving(
                        socket,
                        64,
                        request -> ObjectResponse.of(SampleData.order(
                                        ThreadLocalRandom.current(), 1024 * (int) (1 + misses.incrementAndGet() % 7)))
                                .cachedUntil(Instant.now().plusSeconds(3600)));
                Mid asker = Mid.asking(hub.hub())) {
            mux.connected().join();
            LongFunction<CompletableFuture<?>> get =
                    number -> asker.getAsync(ObjectRequest.of("user", "vic o" + number));
            compare("a hit, 200,000 cached of 1 to 7 KiB", OBJECTS, 64, get, get);
            BenchLoad.require("misses", 10L * OBJECTS, misses.get());
            report.accept(Measurement.of("live heap with that cache", "MiB", NodeFootprint.liveHeapMebibytes(hub)));
            report.accept(Measurement.of(
                    "peak resident memory with that cache", "MiB", NodeFootprint.peakResidentMebibytes(hub)));
        }
    }

    private void compare(
            String name,
            int usual,
            int inFlight,
            LongFunction<CompletableFuture<?>> create,
            LongFunction<CompletableFuture<?>> call) {
        fill(0, usual, inFlight, create);
        // Otherwise the larger size would profit from the compiler having had more time.
        microsPerCall(usual, inFlight, call);
        microsPerCall(usual, inFlight, call);
        double before = microsPerCall(usual, inFlight, call);
        fill(usual, 10L * usual, inFlight, create);
        report.accept(Measurement.of(name, "us", microsPerCall(10L * usual, inFlight, call))
                .versus("a tenth as many", before));
    }

    private static void fill(long from, long to, int inFlight, LongFunction<CompletableFuture<?>> create) {
        AtomicLong next = new AtomicLong(from);
        BenchLoad.until(
                calls -> calls == to - from,
                inFlight,
                (body, done) ->
                        create.apply(next.getAndIncrement()).whenComplete((made, failure) -> done.accept(failure)));
    }

    /** A stride that is prime visits every name, out of order, and none twice at once. */
    private double microsPerCall(long names, int inFlight, LongFunction<CompletableFuture<?>> call) {
        AtomicLong next = new AtomicLong();
        List<BenchLoad.Result> rounds = Stream.generate(() -> BenchLoad.during(
                        round,
                        inFlight,
                        (body, done) -> call.apply(next.addAndGet(7919) % names)
                                .whenComplete((made, failure) -> done.accept(failure))))
                .limit(5)
                .toList();
        return 1e6 / BenchLoad.median(rounds.subList(2, 5), BenchLoad.Result::perSecond);
    }
}
