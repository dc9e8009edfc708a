package io.waybill.ops.lab.bench;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.client.Delivery;
import io.waybill.client.Message;
import io.waybill.client.Replay;
import io.waybill.client.SharedPackage;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.NodeId;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Threads;
import io.waybill.hub.live.Mux;
import io.waybill.imip.Mid;
import io.waybill.imip.ObjectRequest;
import io.waybill.imip.ObjectResponse;
import io.waybill.imip.node.MuxDaemon;
import io.waybill.intermezzo.cache.CacheAgent;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.intermezzo.sync.SyncedFolder;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.process.NodeProcess;
import io.waybill.replica.WorkingFolder;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** Gives all five services steady work, whose live data stays the same size. No byte of it repeats or compresses. */
final class SoakLoad implements AutoCloseable {
    private static final Duration PACE = Duration.ofSeconds(2);
    private static final int SMALL_MESSAGES = 100;
    private static final int SMALL_BYTES = 256;
    private static final int OBJECT_BYTES = 2048;

    /** One round of a routine, given its number and its own random bytes. */
    private interface Round {
        void run(long number, IntFunction<byte[]> randomBytes) throws IOException;
    }

    private final NodeProcess node;
    private final Path folder;
    private final Waybill client;
    private final int roundBytes;
    private final ExecutorService threads = Executors.newCachedThreadPool(Threads.named("soak"));
    private final List<CompletableFuture<Void>> routines = new ArrayList<>();
    private final List<AutoCloseable> peers = new ArrayList<>();
    private final AtomicLong written = new AtomicLong();
    private final AtomicLong rounds = new AtomicLong();
    private volatile boolean going = true;

    /** Starts the load at once. Spools take 70% of the bytes, the folder 20% and the package 10%. */
    SoakLoad(NodeProcess node, Path folder, long bytesPerSecond) throws IOException {
        this.node = node;
        this.folder = folder;
        client = Waybill.connect(node.url());
        roundBytes = Math.toIntExact(bytesPerSecond * PACE.toSeconds());
        CommandRun.waybill(node, "pkg", "mkdir", "soak");
        CommandRun.waybill(node, "fs", "create", "soak");
        CommandRun.waybill(node, "cluster", "create", "soak", "anna");
        client.packages().named("soak/tree").create("key", false);
        List.<Round>of(this::spool, this::ship, this::edit, hub(), member()).forEach(this::start);
    }

    long written() {
        return written.get();
    }

    long rounds() {
        return rounds.get();
    }

    /** Rethrows the failure of any routine that has ended. */
    void requireGoing() {
        routines.stream().filter(CompletableFuture::isDone).forEach(Futures::await);
    }

    void finish() {
        going = false;
        routines.forEach(Futures::await);
    }

    private void start(Round round) {
        SplittableRandom random = new SplittableRandom(routines.size());
        IntFunction<byte[]> randomBytes = size -> {
            byte[] bytes = new byte[size];
            random.nextBytes(bytes);
            written.addAndGet(size);
            return bytes;
        };
        long began = System.nanoTime();
        routines.add(runAsync(
                () -> {
                    for (long number = 0; going; number++) {
                        try {
                            round.run(number, randomBytes);
                        } catch (IOException e) {
                            throw new UncheckedIOException(e);
                        }
                        rounds.incrementAndGet();
                        BenchLoad.pause(PACE.multipliedBy(number + 1).minusNanos(System.nanoTime() - began));
                    }
                },
                threads));
    }

    private void spool(long number, IntFunction<byte[]> randomBytes) {
        Spool spool = client.spool("soak" + number % 4);
        Futures.await(Futures.all(IntStream.range(0, SMALL_MESSAGES)
                .mapToObj(place -> spool.async().put(Message.of(randomBytes.apply(SMALL_BYTES))))
                .toList()));
        byte[] body = randomBytes.apply(roundBytes / 10 * 7);
        long last = spool.put(Message.of(body));
        List<Delivery> deliveries = new ArrayList<>();
        spool.replay(Replay.all(), deliveries::add);
        BenchLoad.require("deliveries", SMALL_MESSAGES + 1, deliveries.size());
        requireSame(body, deliveries.get(SMALL_MESSAGES).message().body());
        spool.setReplayPointer(last);
        spool.discard(io.waybill.client.Pattern.all());
    }

    private void ship(long number, IntFunction<byte[]> randomBytes) throws IOException {
        SharedPackage tree = client.packages().named("soak/tree");
        Path work = Files.createDirectories(folder.resolve("package"));
        byte[] content = randomBytes.apply(roundBytes / 10);
        Files.write(work.resolve("file" + number % 8), content);
        tree.lock("key", Duration.ofMinutes(5), Duration.ZERO);
        new WorkingFolder(tree, work, new WorkingFolder.Observer() {}).ship("key");
        tree.unlock("key");
        BenchLoad.require(
                "differences from the version",
                0,
                new WorkingFolder(tree, work, new WorkingFolder.Observer() {})
                        .compare()
                        .size());
    }

    private void edit(long number, IntFunction<byte[]> randomBytes) throws IOException {
        String name = "file" + number % 8;
        byte[] content = randomBytes.apply(roundBytes / 5);
        Files.write(Files.createDirectories(folder.resolve("author")).resolve(name), content);
        RemoteFileset remote = new RemoteFileset(
                "soak",
                () -> new Socket(node.folders().getAddress(), node.folders().getPort()),
                null);
        for (String side : List.of("author", "reader")) {
            try (CacheAgent agent = SyncedFolder.open(
                    remote, folder.resolve(side), new SyncedFolder.Options(List.of(), false, false), note -> {})) {
                agent.once();
            }
        }
        requireSame(content, Files.readAllBytes(folder.resolve("reader").resolve(name)));
    }

    private Round hub() throws IOException {
        Path socket = folder.resolve("mux");
        peers.add(new MuxDaemon(
                new Mux.Settings(
                        "origin",
                        "server",
                        "",
                        Endpoint.LOOPBACK + ":" + node.hub().getPort(),
                        0),
                socket,
                1 << 16,
                note -> {}));
        peers.add(Mid.serving(
                socket,
                4,
                request -> ObjectResponse.of(new byte[OBJECT_BYTES])
                        .cachedUntil(Instant.now().plusSeconds(60))));
        Mid asker = Mid.asking(node.hub());
        peers.add(asker);
        return (number, randomBytes) -> {
            for (long object = number; object < number + 5; object++) {
                BenchLoad.require(
                        "bytes",
                        OBJECT_BYTES,
                        Futures.await(asker.getAsync(ObjectRequest.of("user", "origin object" + object % 100)))
                                .body()
                                .length);
            }
        };
    }

    private Round member() {
        EcePlugin plugin = EcePlugin.load();
        plugin.setup(EcePlugin.Mode.MASTER, EceSettings.member("soak", "anna", List.of(node.ece())));
        peers.add(plugin::cleanup);
        return (number, randomBytes) ->
                plugin.send(new ClusterMessage(NodeId.ALL_NODES, 0, 0, randomBytes.apply(SMALL_BYTES)));
    }

    private static void requireSame(byte[] written, byte[] read) {
        BenchLoad.require("as the first byte that differs", -1, Arrays.mismatch(written, read));
    }

    @Override
    public void close() {
        going = false;
        Threads.stop(threads);
        client.close();
        for (AutoCloseable peer : peers) {
            try {
                peer.close();
            } catch (Exception e) {
                throw new CompletionException(e);
            }
        }
    }
}
