package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.client.Fields;
import io.waybill.eventlog.engine.history.BackupFolder;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.lab.rig.BrokerCluster;
import io.waybill.ops.node.Rulebooks;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.GuardedKafka;
import io.waybill.ops.system.SampleSite;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The way from the embedded broker to an outside cluster, which here wants TLS and a password. */
@Tag("interop")
class BackupTest {

    @Test
    void aRestoredSiteHasTheSameEventsAndState() throws IOException {
        try (NodePlayground playground = new NodePlayground();
                BrokerCluster brokers = GuardedKafka.broker(playground.folder(), Map.of())) {
            Path work = playground.folder();
            NodeProcess source = playground
                    .node(
                            "source",
                            "--site",
                            "oslo",
                            "--config",
                            Files.writeString(work.resolve("a.conf"), "partitions = 2")
                                    .toString())
                    .start();
            Cli before = new Cli(source);
            SampleSite.fill(before, work);
            before.json("spool put looped once --network local");
            Shared.eventually(
                    () -> assertThat(before.json("spool replay looped")).hasSize(1));
            Map<String, List<String>> events = new HashMap<>();
            SampleSite.SERVICES.forEach(service -> events.put(service, eventsOf(before, service)));
            List<String> states = statesOf(before);
            Fields saved = before.one("backup %s", Files.createDirectory(work.resolve("backup")));
            source.kill();
            for (Path file : FileOperations.children(work.resolve("backup"))) {
                assertThat(FileModes.of(file)).as("%s", file).isEqualTo(0600);
            }
            assertDamageIsFound(work.resolve("backup"));

            String kafka = brokers.start().servers(GuardedKafka.DOOR);
            Path right = GuardedKafka.settings(work, "waybill", "right");
            before.run(
                            "restore %s --kafka %s --kafka-config %s",
                            work.resolve("backup"), kafka, GuardedKafka.settings(work, "waybill", "wrong"))
                    .refused(1, "KafkaRefused");
            assertThat(before.one("restore %s --kafka %s --kafka-config %s", work.resolve("backup"), kafka, right)
                            .number("events"))
                    .isEqualTo(saved.number("events"));
            assertThatThrownBy(
                            new NodeProcess(source.data(), NodeProcess.freePorts(), "--kafka", brokers.servers())
                                    ::start)
                    .hasMessageContaining("WrongSite");
            Cli after = new Cli(playground
                    .node("target", "--kafka", kafka, "--kafka-config", right.toString())
                    .start());

            assertThat(after.one("status").text("site")).isEqualTo("oslo");
            events.forEach(
                    (service, lines) -> assertThat(eventsOf(after, service)).containsAll(lines));
            assertThat(statesOf(after)).isEqualTo(states);
            SampleSite.check(after, work);
            assertThat(after.json("spool replay looped")).hasSize(1);
            assertThat(after.one("backup %s --kafka-config %s", work.resolve("again"), right)
                            .number("chunks"))
                    .isEqualTo(saved.number("chunks"));
        }
    }

    /** Flips a bit, or cuts the file, at seeded places in the index and in its checksum. */
    private static void assertDamageIsFound(Path backup) throws IOException {
        Random random = new Random(1);
        for (String name : List.of("backup.avro", "backup.sha256")) {
            byte[] whole = Files.readAllBytes(backup.resolve(name));
            for (int round = 0; round < 50; round++) {
                int at = random.nextInt(whole.length);
                byte[] damaged = Arrays.copyOf(whole, round % 5 == 0 ? at : whole.length);
                if (at < damaged.length) {
                    damaged[at] ^= (byte) (1 << random.nextInt(Byte.SIZE));
                }
                Files.write(backup.resolve(name), damaged);
                assertThatThrownBy(() -> new BackupFolder(backup, Rulebooks.ALL))
                        .hasMessageContaining("is damaged");
            }
            Files.write(backup.resolve(name), whole);
        }
        Path sum = Files.move(backup.resolve("backup.sha256"), backup.resolveSibling("sum"));
        assertThatThrownBy(() -> new BackupFolder(backup, Rulebooks.ALL))
                .hasMessageContaining("backup.sha256 is missing");
        Files.move(sum, backup.resolve("backup.sha256"));
    }

    private static List<String> eventsOf(Cli cli, String service) {
        List<String> lines =
                cli.run("audit log %s --json", service).out().lines().toList();
        assertThat(lines).isNotEmpty();
        return lines;
    }

    private static List<String> statesOf(Cli cli) {
        return Stream.of("spool list", "pkg list", "pkg history tools/cc", "cluster list", "fs log notes")
                .map(command -> cli.run(command + " --json").out())
                .peek(out -> assertThat(out).isNotEmpty())
                .toList();
    }

    @Test
    void aBrokersAddressMayNameItsProtocol(@TempDir Path to) {
        assertThat(Shared.CLI
                        .one("backup %s --kafka PLAINTEXT://%s", to, Shared.NODE.kafka())
                        .has("events"))
                .isTrue();
    }
}
