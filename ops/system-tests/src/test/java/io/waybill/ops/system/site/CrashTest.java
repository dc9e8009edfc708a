package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("interop")
class CrashTest {
    private static final int CLIENTS = 4;
    private static final int KILLS = Integer.getInteger("kills", 2);

    private record Told(String spool, long seq, String text) {}

    @Test
    void everyAcknowledgedMessageIsThereOnceWithItsNumberAfterKillsUnderLoad() throws IOException {
        ExecutorService threads = Executors.newCachedThreadPool();
        try (NodePlayground playground = new NodePlayground()) {
            NodeProcess node = playground.node("victim").start();
            Queue<Told> told = new ConcurrentLinkedQueue<>();
            AtomicBoolean going = new AtomicBoolean(true);
            List<CompletableFuture<Void>> clients = IntStream.range(0, CLIENTS)
                    .mapToObj(client -> CompletableFuture.runAsync(() -> load(node, client, going, told), threads))
                    .toList();
            for (int kill = 0; kill <= KILLS; kill++) {
                int enough = told.size() + 4000;
                await().atMost(Duration.ofMinutes(1)).until(() -> told.size() > enough);
                if (kill < KILLS) {
                    node.kill();
                    node.start();
                }
            }
            going.set(false);
            clients.forEach(CompletableFuture::join);

            try (Waybill client = Waybill.connect(node.url())) {
                List<Told> held = client.spools()
                        .flatMap(spool -> Inbox.replay(client.spool(spool.name())).stream()
                                .map(delivery -> new Told(
                                        spool.name(),
                                        delivery.seq(),
                                        delivery.message().text())))
                        .toList();
                assertThat(held)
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

    private static void load(NodeProcess node, int number, AtomicBoolean going, Queue<Told> told) {
        try (Waybill client =
                Waybill.builder(node.url()).timeout(Duration.ofMinutes(2)).build()) {
            for (int round = 0; going.get() && round < 100_000; round++) {
                List<CompletableFuture<?>> calls = new ArrayList<>();
                for (int call = 0; call < 1 + 10 * number; call++) {
                    String spool = "spool" + (round + call) % 5;
                    String text = number + "/" + round + "/" + call;
                    calls.add(client.spool(spool)
                            .async()
                            .put(Message.of(text))
                            .thenAccept(seq -> told.add(new Told(spool, seq, text))));
                }
                calls.forEach(CompletableFuture::join);
            }
        }
    }
}
