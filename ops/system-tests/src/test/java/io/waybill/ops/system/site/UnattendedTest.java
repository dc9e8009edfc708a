package io.waybill.ops.system.site;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.waybill.client.Message;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Released;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.TopicSettings;
import io.waybill.ops.system.tools.OutsideProducerTest;
import io.waybill.replica.internal.HttpReplicaSource;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a node meets when nobody looks after it. The wrong clocks come from libfaketime. */
@Tag("interop")
class UnattendedTest {
    @TempDir
    Path folder;

    private NodeProcess node(String settings) throws IOException {
        return new NodeProcess(
                folder.resolve("data"),
                NodeProcess.freePorts(),
                "--config",
                Files.writeString(folder.resolve("node.conf"), "partitions = 1\n" + settings)
                        .toString());
    }

    private static List<String> dirsOf(Cli cli) {
        return cli.json("pkg dirs").stream().map(dir -> dir.text("name")).toList();
    }

    @Test
    void aCopyOfTheStateThatHasMissedADeletionIsRestored() throws IOException {
        try (NodeProcess node = node("").start();
                Admin admin = Admin.create(Map.of("bootstrap.servers", node.kafka()))) {
            Cli cli = new Cli(node);
            cli.json("pkg mkdir gone");
            cli.json("pkg mkdir kept");
            node.stop();
            Path state = node.data().resolve("state/waybill.pkg");
            Path old = Released.copy(state, folder.resolve("old"));
            node.start();
            cli.json("pkg rmdir gone");

            String changelog = "waybill.pkg-state-changelog";
            TopicSettings.set(
                    admin,
                    changelog,
                    Map.of("segment.ms", "500", "delete.retention.ms", "1", "min.cleanable.dirty.ratio", "0.001"));
            await().atMost(Duration.ofMinutes(3))
                    .pollInterval(Duration.ofSeconds(1))
                    .until(() -> {
                        cli.run("pkg rmdir never");
                        return keysIn(changelog, node).stream().noneMatch(key -> key.endsWith("gone\0"));
                    });
            TopicSettings.set(admin, changelog, Map.of("delete.retention.ms", "604800000"));
            node.kill();
            Released.copy(old, state);

            node.start();
            assertThat(dirsOf(cli)).containsExactly("kept");
            assertThat(node.data().resolve("logs/waybill.log"))
                    .content()
                    .contains("Restoring the state of pkg from Kafka");
        }
    }

    private static List<String> keysIn(String topic, NodeProcess node) {
        List<String> keys = new ArrayList<>();
        try (KafkaConsumer<byte[], byte[]> consumer = new KafkaConsumer<>(
                Map.<String, Object>of("bootstrap.servers", node.kafka(), "auto.offset.reset", "earliest"),
                new ByteArrayDeserializer(),
                new ByteArrayDeserializer())) {
            TopicPartition partition = new TopicPartition(topic, 0);
            consumer.assign(List.of(partition));
            long end = consumer.endOffsets(List.of(partition)).get(partition);
            while (consumer.position(partition) < end) {
                consumer.poll(Duration.ofMillis(100)).forEach(record -> keys.add(new String(record.key(), UTF_8)));
            }
        }
        return keys;
    }

    @Test
    void historyIsPrunedByItselfWhateverStrangersHaveWrittenAndAFreedChunkIsNoDamage() throws IOException {
        try (NodeProcess node = node("history.keep = 2s").start();
                Waybill client = Waybill.connect(node.url())) {
            Cli cli = new Cli(node);
            Spool spool = client.spool("orders");
            Stream.of("site", "schemas", "pins", "rejected", "answers", "chunks", "spool.events")
                    .forEach(topic -> OutsideProducerTest.produce(node, "waybill." + topic, 0, "oops".getBytes(UTF_8)));
            spool.setReplayPointer(spool.put(Message.of(Inbox.noise(5_000_000))));
            spool.discard(io.waybill.client.Pattern.all());
            byte[] kept = Inbox.noise(100_000);
            spool.put(Message.of(kept));
            Path synced = Files.createDirectory(folder.resolve("synced"));
            cli.json("fs create notes");
            for (int size : List.of(2000, 2001)) {
                Files.write(synced.resolve("note"), Inbox.noise(size));
                cli.json("fs sync notes %s --once", synced);
            }

            ChunkRepository repository = new HttpReplicaSource(client.api()).repository();
            await().atMost(Duration.ofMinutes(3))
                    .pollInterval(Duration.ofSeconds(1))
                    .untilAsserted(() -> {
                        assertThatThrownBy(() -> repository.read(List.of(Chunks.refOf(Inbox.noise(2000)))))
                                .hasMessageContaining("MissingChunk");
                        assertThat(FileOperations.children(node.data().resolve("kafka/waybill.chunks-0")).stream()
                                        .map(Path::toFile)
                                        .filter(file -> file.getName().endsWith(".log"))
                                        .mapToLong(File::length)
                                        .sum())
                                .isLessThan(1_000_000);
                    });
            assertThat(node.data().resolve("logs/waybill.log")).content().doesNotContain("Found damage", "PruneFailed");

            node.kill();
            node.start();
            cli.run("audit state spool orders --at 1h").refused(1, "Pruned");
            assertThat(Inbox.replay(spool))
                    .extracting(delivery -> delivery.message().body())
                    .containsExactly(kept);
            assertThat(repository.read(List.of(Chunks.refOf(Inbox.noise(2001)))))
                    .hasSize(1);
            assertThat(cli.json("audit verify")).allMatch(service -> service.number("differences") == 0);
        }
    }

    @Test
    void killsUnderAFastClockAndUnderOneFrom1970DestroyNothingAndStopNothing() throws IOException {
        try (NodeProcess node = node("history.keep = 30d").start()) {
            Cli cli = new Cli(node);
            cli.json("spool put orders fresh --expires 1h");
            cli.json("pkg mkdir tools");
            cli.json("pkg create tools/cc --key anna");
            cli.json("pkg unlock tools/cc --key anna");
            node.kill();

            startWithClock(node, "+400d");
            cli.json("spool discard orders");
            cli.json("pkg lock tools/cc --key anna --ttl 10s");
            node.kill();

            startWithClock(node, "@1970-01-01 00:00:30");
            cli.json("spool put orders unset");
            assertThat(cli.run("doctor").out()).contains("ClockNotSet");
            node.kill();

            startWithClock(node, "+0");
            cli.json("pkg lock tools/cc --key bert --wait 1m");
            cli.json("spool discard orders");
            assertThat(cli.json("spool replay orders"))
                    .extracting(line -> line.text("body"))
                    .containsExactly("fresh", "unset");
            assertThat(cli.one("audit state spool orders --at now").number("lastSeq"))
                    .isEqualTo(2);
            assertThat(cli.run("doctor").out()).contains("ClockJumped");
            assertThat(cli.json("audit verify")).allMatch(service -> service.number("differences") == 0);
            cli.json("prune --before now --grace 0s");
            assertThat(cli.json("audit log spool")).isEmpty();
        }
    }

    @Test
    void theSettingFreesWhatAnOldSiteHasHadForLongerAndNothingYounger() throws IOException {
        try (NodeProcess node = node("");
                Waybill client = Waybill.connect(node.url())) {
            Cli cli = new Cli(node);
            Path synced = Files.createDirectory(folder.resolve("synced"));
            // A step of under five minutes is believed at once.
            startWithClock(node, "-270");
            cli.json("fs create notes");
            for (int size : List.of(2000, 2001)) {
                Files.write(synced.resolve("note"), Inbox.noise(size));
                cli.json("fs sync notes %s --once", synced);
            }
            node.stop();
            startWithClock(node, "+0");
            cli.json("spool put orders young");
            node.stop();

            Files.writeString(folder.resolve("node.conf"), "history.keep = 4m", StandardOpenOption.APPEND);
            startWithClock(node, "+0");
            ChunkRepository repository = new HttpReplicaSource(client.api()).repository();
            Shared.eventually(() -> assertThatThrownBy(() -> repository.read(List.of(Chunks.refOf(Inbox.noise(2000)))))
                    .hasMessageContaining("MissingChunk"));
            assertThat(repository.read(List.of(Chunks.refOf(Inbox.noise(2001)))))
                    .hasSize(1);
            assertThat(cli.run("audit log fs --json").out()).doesNotContain("FilesetCreated");
            assertThat(cli.run("audit log spool --json").out()).contains("young");
            assertThat(cli.json("audit verify")).allMatch(service -> service.number("differences") == 0);
            cli.json("backup %s", folder.resolve("backup"));
        }
    }

    /** The kill comes within the half second for which an answered command may wait for its commit. */
    @Test
    void aTimeThatOnlyAnUncommittedCommandHoldsStillRaisesDoubt() throws IOException {
        try (NodeProcess node = node("").start();
                Waybill client = Waybill.connect(node.url())) {
            Cli cli = new Cli(node);
            client.spool("orders")
                    .put(Message.of("fresh".getBytes(UTF_8))
                            .withExpiry(Instant.now().plusSeconds(3600)));
            node.kill();

            startWithClock(node, "+400d");
            cli.json("spool discard orders");
            node.kill();

            startWithClock(node, "+0");
            assertThat(cli.json("spool replay orders"))
                    .extracting(line -> line.text("body"))
                    .containsExactly("fresh");
        }
    }

    private static void startWithClock(NodeProcess node, String clock) throws IOException {
        node.with("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1")
                .with("FAKETIME", clock)
                .with("DONT_FAKE_MONOTONIC", "1")
                .with("FAKETIME_FORCE_MONOTONIC_FIX", "0")
                .start();
    }
}
