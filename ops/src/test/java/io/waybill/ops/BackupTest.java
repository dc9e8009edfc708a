package io.waybill.ops;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.client.internal.Fields;
import io.waybill.eventlog.net.Endpoint;
import io.waybill.eventlog.net.Pem;
import io.waybill.ops.process.Brokers;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The way from the embedded broker to an outside cluster, which here wants TLS and a password. */
@Tag("interop")
class BackupTest {
    private static final String LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule required ";

    @Test
    void aRestoredSiteHasTheSameEventsAndState() throws IOException {
        try (Playground playground = new Playground();
                Brokers brokers = guardedBroker(playground.folder())) {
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
            Map<String, List<String>> events = new HashMap<>();
            SampleSite.SERVICES.forEach(service -> events.put(service, eventsOf(before, service)));
            List<String> states = statesOf(before);
            Fields saved = before.one("backup %s", work.resolve("backup"));
            source.kill();
            if (Released.REFRESH) {
                Released.copy(work.resolve("backup"), Released.FOLDER.resolve("backup"));
                Released.copy(work.resolve("synced"), Released.FOLDER.resolve("synced"));
            }

            String kafka = brokers.start().servers("GUARDED");
            Path right = clientSettings(work, "right");
            before.run(
                            "restore %s --kafka %s --kafka-config %s",
                            work.resolve("backup"), kafka, clientSettings(work, "wrong"))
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
            assertThat(after.one("backup %s --kafka-config %s", work.resolve("again"), right)
                            .number("chunks"))
                    .isEqualTo(saved.number("chunks"));
        }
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

    private static Brokers guardedBroker(Path folder) throws IOException {
        Pem.create("broker", List.of(Endpoint.LOOPBACK), folder.resolve("broker.crt"), folder.resolve("broker.key"));
        Path identity = Files.writeString(
                folder.resolve("broker.pem"),
                Files.readString(folder.resolve("broker.key")) + Files.readString(folder.resolve("broker.crt")));
        return new Brokers(
                folder,
                1,
                List.of(new Brokers.Door("GUARDED", "SASL_SSL", port -> port)),
                Map.of(
                        "ssl.keystore.type",
                        "PEM",
                        "ssl.keystore.location",
                        identity.toString(),
                        "sasl.enabled.mechanisms",
                        "PLAIN",
                        "listener.name.guarded.plain.sasl.jaas.config",
                        LOGIN + "user_waybill=\"right\";"));
    }

    private static Path clientSettings(Path folder, String password) throws IOException {
        return Files.write(
                folder.resolve(password + ".conf"),
                List.of(
                        "security.protocol = SASL_SSL",
                        "sasl.mechanism = PLAIN",
                        "sasl.jaas.config = " + LOGIN + "username=\"waybill\" password=\"" + password + "\";",
                        "ssl.truststore.type = PEM",
                        "ssl.truststore.location = " + folder.resolve("broker.crt")));
    }
}
