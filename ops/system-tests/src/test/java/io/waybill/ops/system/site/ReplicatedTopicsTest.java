package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.client.Message;
import io.waybill.client.Replay;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.eventlog.engine.kafka.TopicDurability;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.SampleSite;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.TopicSettings;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.LongStream;
import org.apache.kafka.clients.admin.Admin;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A node on two brokers. */
@Tag("interop")
class ReplicatedTopicsTest {
    private static final int BODY_BYTES = 100_000;

    private static NodePlayground playground;
    private static BrokerCluster brokers;
    private static NodeProcess node;

    @BeforeAll
    static void start() throws IOException {
        playground = new NodePlayground();
        brokers = new BrokerCluster(playground.folder(), 2, List.of(), Map.of()).start();
        node = playground
                .node(
                        "node",
                        "--kafka",
                        brokers.servers(),
                        "--config",
                        Files.writeString(playground.folder().resolve("node.conf"), "partitions = 1")
                                .toString())
                .start();
    }

    @AfterAll
    static void stop() {
        brokers.close();
        playground.close();
    }

    @Test
    void settingsThatCouldLoseAnAcknowledgedWriteAreNamed() {
        try (Admin admin = Admin.create(Map.of("bootstrap.servers", brokers.servers()))) {
            configure(admin, "1", "true");
            try {
                assertThatThrownBy(playground.node("refused", "--kafka", brokers.servers())::start)
                        .hasMessageContainingAll(
                                "UnsafeTopics",
                                "waybill.pkg.commands has min.insync.replicas=1 and needs 2",
                                "unclean.leader.election.enable=true and needs false");
            } finally {
                configure(admin, "2", "false");
            }
        }
    }

    @Test
    void kafkasOwnTopicsMustNeedBothBrokersToo() {
        try (Admin admin = Admin.create(Map.of("bootstrap.servers", brokers.servers()))) {
            TopicSettings.set(admin, "__transaction_state", Map.of("min.insync.replicas", "1"));
            try {
                Shared.eventually(() -> assertThatThrownBy(() -> TopicDurability.checkInternalTopics(admin, true))
                        .hasMessageContaining(
                                "__transaction_state has two replicas with min.insync.replicas=1 and needs 2"));
            } finally {
                TopicSettings.set(admin, "__transaction_state", Map.of("min.insync.replicas", "2"));
            }
        }
    }

    @Test
    void aPruneAmongWritesLosesNoBody() {
        Cli cli = new Cli(node);
        try (Waybill client = Waybill.connect(node.url())) {
            Spool spool = client.spool("orders");
            spool.put(Message.of(Inbox.noise(BODY_BYTES)));
            CompletableFuture<Long> pruned = CompletableFuture.supplyAsync(() -> LongStream.range(0, 3)
                    .map(round -> cli.one("prune --before now").number("events"))
                    .sum());
            int written = 1;
            for (; !pruned.isDone() && written < 2000; written++) {
                // Every body comes again, so that some are found in the store just as a prune looks at them.
                spool.put(Message.of(Inbox.noise(BODY_BYTES + written % 50)));
            }

            assertThat(pruned.join()).isPositive();
            AtomicInteger read = new AtomicInteger();
            spool.replay(
                    Replay.all(),
                    delivery -> assertThat(delivery.message().body())
                            .isEqualTo(Inbox.noise(BODY_BYTES + read.getAndIncrement() % 50)));
            assertThat(read).hasValue(written);
        }
        assertThat(cli.json("audit verify")).hasSize(SampleSite.SERVICES.size());
    }

    private static void configure(Admin admin, String inSync, String unclean) {
        TopicSettings.set(
                admin,
                "waybill.pkg.commands",
                Map.of("min.insync.replicas", inSync, "unclean.leader.election.enable", unclean));
    }
}
