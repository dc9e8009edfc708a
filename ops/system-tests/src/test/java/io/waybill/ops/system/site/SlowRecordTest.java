package io.waybill.ops.system.site;

import static io.waybill.avro.token.Right.WRITE;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.waybill.avro.Done;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.site.EngineSettings;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.eventlog.host.Service;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.system.Shared;
import io.waybill.schemas.SchemaCatalog;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.CompletableFuture;
import java.util.stream.LongStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.config.ConfigResource;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** An engine with one rule that outlasts a transaction, on a lone outside broker. */
@Tag("interop")
class SlowRecordTest {
    private static final Duration LONGER_THAN_A_TRANSACTION = Duration.ofSeconds(12);

    private final CompletableFuture<Void> reported = new CompletableFuture<>();

    private final Rulebook rules = Rulebook.of("slow")
            .command(Cancel.class, WRITE, (command, context) -> {
                if (command.getSeq() == 2) {
                    Futures.await(Futures.delay(LONGER_THAN_A_TRANSACTION).thenCompose(over -> reported));
                }
                return Decision.accept(new MessageCancelled(command.getSeq(), true));
            })
            .brief(Cancel.class)
            .event(MessageCancelled.class, (event, state) -> {})
            .describedBy(new Done());

    @Test
    void healthShowsTheStallAndTheLogGetsPastIt() throws IOException {
        try (NodePlayground playground = new NodePlayground();
                BrokerCluster brokers = new BrokerCluster(playground.folder(), 1, List.of(), Map.of()).start();
                Admin admin = Admin.create(Map.of("bootstrap.servers", brokers.servers()));
                KafkaLog log = new KafkaLog(Map.of("bootstrap.servers", brokers.servers()));
                SiteManifest manifest = SiteManifest.open(log, OptionalInt.of(1), true);
                Engine engine = new Engine(log, new SchemaCatalog(), manifest, hostIn(playground.folder()))) {
            Service service = engine.add(rules, (principal, call) -> completedFuture(call), List.of());
            engine.start().join();
            ConfigResource transactions = new ConfigResource(ConfigResource.Type.TOPIC, "__transaction_state");
            Shared.eventually(() -> assertThat(Futures.await(
                                    admin.describeConfigs(List.of(transactions)).all())
                            .get(transactions)
                            .get("flush.messages")
                            .value())
                    .isEqualTo("1"));

            List<Call> calls = LongStream.of(1, 2, 3)
                    .mapToObj(seq -> Call.of("key", new Cancel(seq)))
                    .toList();
            service.submit("anna", calls).join();
            Shared.eventually(() -> assertThatThrownBy(() -> engine.probe().join())
                    .hasMessageContaining("Stalled: waybill.slow.commands-0"));
            reported.complete(null);

            await().atMost(Duration.ofMinutes(3))
                    .ignoreExceptions()
                    .untilAsserted(() -> engine.probe().join());
            assertThat(service.submit("anna", calls).join()).containsOnly(new Done());
            assertThat(service.audit().verify().getEvents()).isEqualTo(3);
        }
    }

    private static EngineSettings hostIn(Path folder) {
        return new EngineSettings(
                "node",
                "127.0.0.1:1",
                folder.resolve("state"),
                folder,
                1 << 20,
                true,
                Optional.empty(),
                InstantSource.system(),
                (address, name, request, timeout) -> failedFuture(new IOException("there is no other node")),
                new SimpleMeterRegistry(),
                fault -> {});
    }
}
