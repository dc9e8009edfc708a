package io.waybill.ops.system.spool;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** {@code -Dmessages=100000 -Dkills=6} makes this the full-size run. */
@Tag("interop")
class LongHaulCrashTest {
    private static final int MESSAGES = Integer.getInteger("messages", 6000);
    private static final int KILLS = Integer.getInteger("kills", 2);
    private static final List<String> NAMES = List.of("east", "west");
    private static final int SPOOLS = 3;

    @Test
    @Timeout(value = 15, unit = TimeUnit.MINUTES)
    void noMessageIsLostDoubledOrReorderedByCutsKillsOrAWipe() throws IOException {
        Random random = new Random(3);
        try (NodePlayground playground = new NodePlayground();
                LinkedSites sites = new LinkedSites(playground, NAMES, site -> List.of())) {
            // Each cut costs a pause before the next dial, so later connections last longer.
            sites.lines().forEach(line -> line.setLifetime(() -> random.nextInt(1, 300_000 + 40_000 * line.cuts())));
            sites.start();
            try (Waybill east = patient(sites.node("east"));
                    Waybill west = patient(sites.node("west"))) {
                for (int round = 0; round < KILLS; round++) {
                    List<CompletableFuture<Long>> calls = new ArrayList<>();
                    for (int number = MESSAGES * round / KILLS; number < MESSAGES * (round + 1) / KILLS; number++) {
                        calls.add(east.spool("s" + number % SPOOLS).async().put(numbered(number), "west"));
                        calls.add(west.spool("s" + number % SPOOLS).async().put(numbered(number), "east"));
                    }
                    calls.get(calls.size() * 3 / 4).join();
                    long before = sites.carried();
                    await().atMost(Duration.ofMinutes(1))
                            .pollInterval(Duration.ofMillis(5))
                            .until(() -> sites.carried() > before + 1000);
                    NodeProcess victim = sites.node(NAMES.get(round % 2));
                    victim.kill();
                    victim.start();
                    calls.forEach(CompletableFuture::join);
                }
                for (String site : NAMES) {
                    await().atMost(Duration.ofSeconds(180 + MESSAGES / 200))
                            .until(() ->
                                    new Cli(sites.node(site)).one("link list").number("backlog") == 0);
                }
                assertThat(sites.lines().stream().mapToInt(FaultyProxy::cuts).sum())
                        .isGreaterThan(3);
                assertAllArrived(east);
                assertAllArrived(west);
            }
            NAMES.forEach(site -> new Cli(sites.node(site)).json("audit verify"));
            wipeAndExchange(sites);
        }
    }

    private static void wipeAndExchange(LinkedSites sites) throws IOException {
        Cli east = new Cli(sites.node("east"));
        Cli west = new Cli(sites.node("west"));
        sites.node("west").kill();
        FileOperations.delete(sites.node("west").data());
        east.one("spool put s0 welcome --network west");
        sites.node("west").start();
        assertThat(west.one("spool put s0 reborn --network east").number("seq")).isEqualTo(1);
        Shared.eventually(
                () -> assertThat(west.one("spool replay s0").text("body")).isEqualTo("welcome"));
        Shared.eventually(() ->
                assertThat(east.json("spool replay s0")).last().matches(line -> "reborn".equals(line.get("body"))));
    }

    private static Message numbered(int number) {
        return Message.of(Inbox.noise(100 + number % 997)).withEntry(number);
    }

    private static Waybill patient(NodeProcess node) {
        return Waybill.builder(node.url()).timeout(Duration.ofMinutes(2)).build();
    }

    private static void assertAllArrived(Waybill site) {
        for (int spool = 0; spool < SPOOLS; spool++) {
            assertThat(Inbox.replay(site.spool("s" + spool)).stream()
                            .map(delivery -> delivery.message().entry())
                            .toList())
                    .isEqualTo(IntStream.iterate(spool, number -> number < MESSAGES, number -> number + SPOOLS)
                            .boxed()
                            .toList());
        }
    }
}
