package io.waybill.ops.system.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Released;
import io.waybill.ops.system.Shared;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import org.apache.kafka.clients.admin.Admin;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Calls a node as other users of the machine, which takes root. The user nobody is in the group nogroup, and daemon is not. */
@Tag("interop")
class OtherUsersTest {
    private static final String REMEDY = "sudo adduser $USER nogroup";

    private static NodePlayground playground;
    private static NodeProcess node;

    @BeforeAll
    static void start() throws IOException {
        playground = new NodePlayground();
        Path networks = playground.folder().resolve("networks");
        Path settings =
                Files.writeString(playground.folder().resolve("node.conf"), "access.group = nogroup\npartitions = 1");
        node = playground
                .node("node", "--config", settings.toString(), "--site", "oslo", "--networks", networks.toString())
                .withMqtt();
        Files.writeString(networks, node.linkPort() + "\noslo A:127.0.0.1/0 0\nbergen 0\n");
        new Cli(node.start()).json("spool put diary my-own-day");
    }

    @AfterAll
    static void stop() {
        playground.close();
    }

    private static String as(String user, String words, Object... values) throws IOException {
        List<String> command =
                Cli.words("setpriv --reuid %s --regid 1 --clear-groups timeout 20 ".formatted(user) + words, values);
        return Cli.finish(new ProcessBuilder(command)
                        .directory(new File("/"))
                        .redirectErrorStream(true)
                        .start())
                .out();
    }

    /** Sends the bytes, which are given as printf takes them, and returns all that comes back. */
    private static String exchange(String user, int port, String bytes) throws IOException {
        return as(
                user,
                "bash -c %s %s %s",
                "exec 3<>/dev/tcp/127.0.0.1/$0; printf \"$1\" >&3; timeout 2 cat <&3",
                port,
                bytes);
    }

    private static String escaped(byte[] bytes) {
        return HexFormat.of().withPrefix("\\x").formatHex(bytes);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "/",
                "/v1/status",
                "/v1/spools/diary",
                "/dav/",
                "/metrics",
                "/registry/subjects",
                "/livez/../v1/status"
            })
    void httpServesTheGroupAndTellsOthersHowToGetIn(String path) throws IOException {
        assertThat(as("nobody", "curl -sf --path-as-is -o /dev/null -w %s %s", "%{http_code}", node.url() + path))
                .isEqualTo("200");
        assertThat(as("daemon", "curl -si --path-as-is %s", node.url() + path)).contains(" 403 ", "OtherUser", REMEDY);
    }

    @Test
    void theHealthRoutesAreForAll() throws IOException {
        assertThat(as("daemon", "curl -s %s/healthz %s/livez", node.url(), node.url()))
                .contains("ready", "alive");
    }

    /** The kernel reports a socket that has been closed as root's. */
    @Test
    void aCallerWhoHangsUpBeforeTheNodeLooksChangesNothing() throws IOException {
        node.process().setPaused(true);
        try {
            as(
                    "daemon",
                    "bash -c %s %s",
                    "printf 'POST /v1/spools/diary/messages HTTP/1.1\\r\\nHost: localhost\\r\\nContent-Length: 12\\r\\n\\r\\n{\"body\":\"x\"}' >/dev/tcp/127.0.0.1/$0",
                    node.url().getPort());
        } finally {
            node.process().setPaused(false);
        }
        Cli cli = new Cli(node);
        cli.json("spool put diary later");
        assertThat(cli.json("spool replay diary"))
                .extracting(line -> line.text("body"))
                .containsExactly("my-own-day", "later");
    }

    @Test
    void theBrokerServesTheGroupAloneAndItsControllerNobody() throws IOException {
        Shared.eventually(() -> assertThat(as("nobody", "kcat -C -b %s -t waybill.spool.events -e -q", node.kafka()))
                .contains("my-own-day"));
        assertThat(as("daemon", "kcat -L -m 1 -b %s", node.kafka())).doesNotContain("waybill.spool");
        assertThat(exchange("daemon", node.url().getPort() + 1, "")).contains(REMEDY);

        Map<String, Object> controller = Map.of(
                "bootstrap.controllers", "127.0.0.1:" + (node.url().getPort() + 2),
                "request.timeout.ms", 1000,
                "default.api.timeout.ms", 1000);
        try (Admin admin = Admin.create(controller)) {
            assertThatThrownBy(() -> admin.describeMetadataQuorum().quorumInfo().get())
                    .isInstanceOf(ExecutionException.class);
        }
    }

    @Test
    void mqttServesTheGroupAlone() throws IOException {
        String publish = "mosquitto_pub -h 127.0.0.1 -p %s -V 5 -q 1 -t deck -m %s";
        assertThat(as("daemon", publish, node.mqtt().getPort(), "forged")).containsIgnoringCase("not authorized");
        assertThat(as("nobody", publish, node.mqtt().getPort(), "real")).isEmpty();
        assertThat(new Cli(node).one("spool replay mqtt").text("body")).isEqualTo("real");
    }

    /** Each gets the first bytes that one of Waybill's own peers sends, with today's version in the byte that has one. */
    @ParameterizedTest
    @CsvSource({"3, longhaul, 7, 2", "4, imip, -1, 0", "5, ece, -1, 0", "6, intermezzo-fetch, 14, 4"})
    void theOtherProtocolsTellOthersHowToGetIn(int above, String recording, int versionAt, byte version)
            throws IOException {
        byte[] bytes = Released.FORMAT_1.recorded(recording + ".sent");
        if (versionAt >= 0) {
            bytes[versionAt] = version;
        }
        String hello = escaped(bytes);
        int port = node.url().getPort() + above;
        assertThat(exchange("daemon", port, hello)).contains(REMEDY);
        assertThat(exchange("nobody", port, hello)).isNotEmpty().doesNotContain(REMEDY);
    }

    @Test
    void whereTheSystemCannotTellWhoCallsTheNodeTurnsOnTokens() throws IOException {
        try (NodeProcess blind = playground.node("blind")) {
            blind.process().withJavaOptions("-Djnr.ffi.provider=none");
            String said = blind.process().start();
            Cli cli = new Cli(blind);
            Path access = blind.data().resolve("access");
            String server = "spool list --server https://127.0.0.1:%s --ca %s"
                    .formatted(blind.url().getPort(), access.resolve("node.crt"));

            assertThat(said).contains(access.resolve("site.secret").toString(), "token create");
            cli.run(server).refused(1, "NoToken");
            cli.json(
                    server + " --token %s",
                    Files.readString(access.resolve("site.secret")).strip());
        }
    }
}
