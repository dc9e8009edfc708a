package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.ops.lab.rig.LoopDisk;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Tag("interop")
class PowerLossTest {
    private static final int CLIENTS = 4;
    private static final int CUTS = Integer.getInteger("cuts", 2);
    private static final int CHUNKED_BYTES = 100_000;

    private record Told(String spool, long seq, int bodyHash) {}

    @BeforeAll
    static void needsALoopDevice() {
        assumeTrue(
                LoopDisk.missingPrerequisite().isEmpty(),
                () -> "it needs " + LoopDisk.missingPrerequisite().orElseThrow());
    }

    @Test
    void aCutLosesWhatWasNotFlushedAndNothingElse() throws IOException {
        Path folder;
        try (NodePlayground playground = new NodePlayground()) {
            LoopDisk disk = LoopDisk.mount(playground, "disk");
            folder = disk.folder();
            Files.writeString(folder.resolve("flushed"), "kept", StandardOpenOption.CREATE, StandardOpenOption.SYNC);
            Path cached = Files.writeString(folder.resolve("cached"), "lost");
            disk.cutPower();
            disk.powerOn();

            assertThat(folder.resolve("flushed")).hasContent("kept");
            assertThat(cached.toFile().length()).isZero();
        }
        assertThat(Files.readString(Path.of("/proc/mounts"))).doesNotContain(folder.toString());
    }

    @Test
    @Timeout(value = 15, unit = TimeUnit.MINUTES)
    void aLoneNodeStartsAgainWithEveryAcknowledgedMessageAndAStateThatMatchesItsEvents() throws IOException {
        ExecutorService threads = Executors.newCachedThreadPool();
        try (NodePlayground playground = new NodePlayground()) {
            LoopDisk disk = LoopDisk.mount(playground, "disk");
            NodeProcess node = playground.node(disk.folder().resolve("data")).start();
            Queue<Told> told = new ConcurrentLinkedQueue<>();
            AtomicBoolean going = new AtomicBoolean(true);
            List<CompletableFuture<Void>> clients = IntStream.range(0, CLIENTS)
                    .mapToObj(client -> CompletableFuture.runAsync(() -> load(node, client, going, told), threads))
                    .toList();
            for (int cut = 0; cut <= CUTS; cut++) {
                int enough = told.size() + 2000;
                await().atMost(Duration.ofMinutes(2))
                        .until(() -> told.size() > enough || clients.stream().anyMatch(CompletableFuture::isDone));
                if (cut < CUTS) {
                    node.process().setPaused(true);
                    disk.cutPower();
                    node.kill();
                    disk.powerOn();
                    node.start();
                }
            }
            going.set(false);
            clients.forEach(CompletableFuture::join);

            try (Waybill client = Waybill.connect(node.url())) {
                assertThat(client.spools()
                                .flatMap(spool -> Inbox.replay(client.spool(spool.name())).stream()
                                        .map(delivery -> new Told(
                                                spool.name(),
                                                delivery.seq(),
                                                Arrays.hashCode(
                                                        delivery.message().body()))))
                                .toList())
                        .isEqualTo(told.stream()
                                .sorted(Comparator.comparing(Told::spool).thenComparing(Told::seq))
                                .toList());
            }
            assertThat(new Cli(node).json("audit verify").get(0).number("events"))
                    .isEqualTo(told.size());
        } finally {
            threads.shutdownNow();
        }
    }

    /** One body in a hundred is long enough to be stored as chunks. */
    private static void load(NodeProcess node, int number, AtomicBoolean going, Queue<Told> told) {
        SplittableRandom random = new SplittableRandom(number);
        try (Waybill client =
                Waybill.builder(node.url()).timeout(Duration.ofMinutes(3)).build()) {
            for (int round = 0; going.get() && round < 100_000; round++) {
                IntStream.range(0, 1 + 5 * number)
                        .mapToObj(call -> {
                            String spool = "spool" + random.nextInt(5);
                            byte[] body = new byte[random.nextInt(100) == 0 ? CHUNKED_BYTES : 32];
                            random.nextBytes(body);
                            return client.spool(spool)
                                    .async()
                                    .put(Message.of(body))
                                    .thenAccept(seq -> told.add(new Told(spool, seq, Arrays.hashCode(body))));
                        })
                        .toList()
                        .forEach(CompletableFuture::join);
            }
        }
    }
}
