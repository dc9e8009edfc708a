package io.waybill.ops.system.cluster;

import static io.waybill.ops.system.Shared.CLI;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import example.responder.Responder;
import io.waybill.client.Fields;
import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.node.Witness;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.List;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class MembershipTest {
    private static final int PORT = Shared.NODE.ece().getPort();

    private final String cluster = Shared.freshName();

    @BeforeEach
    void create() {
        CLI.one("cluster create %s a b c --timeout 2s", cluster);
    }

    private static String talk(byte[] bytes, int lines) throws IOException {
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), PORT)) {
            socket.getOutputStream().write(bytes);
            return new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8))
                    .lines()
                    .limit(lines)
                    .collect(Collectors.joining());
        }
    }

    @Test
    void theClosingExampleAnswersFromItsCallback() throws Exception {
        try (Witness a = new Witness(cluster, "a", PORT)) {
            Process example = new ProcessBuilder(
                            Path.of(System.getProperty("java.home"), "bin", "java")
                                    .toString(),
                            "-cp",
                            System.getProperty("java.class.path"),
                            Responder.class.getName(),
                            cluster,
                            "b",
                            "" + PORT)
                    .start();
            assertThat(example.inputReader(UTF_8).lines().limit(3))
                    .containsExactly("I am b, one of [a, b, c]", "DELTA_LEAVE []", "DELTA_JOIN [a, b]");
            int correlator = a.send("b", "hello");
            Shared.eventually(
                    () -> assertThat(a.messages).map(ClusterMessage::correlator).containsExactly(correlator));
            example.getOutputStream().close();
            assertThat(example.waitFor()).isZero();
            a.awaitView(false, "a");
        }
    }

    @Test
    void badCallersGetNamedErrorsAndDisturbNobody() throws IOException {
        try (Witness a = new Witness(cluster, "a", PORT)) {
            CLI.run("cluster join %s z", cluster).refused(1, "NotConfigured");
            CLI.run("cluster join %s a", cluster).refused(1, "NameInUse");
            CLI.run("cluster join %s-x a", cluster).refused(1, "NoSuchCluster");
            assertThat(talk(Inbox.noise(999), 1)).contains("BadRecord");
            assertThatThrownBy(() -> a.send("*", "x".repeat((1 << 20) + 1))).hasMessageContaining("MessageTooLarge");
            assertThatThrownBy(() -> a.send("c", "x")).hasMessageContaining("NotAMember");
            Callback twice = new Callback() {};
            a.plugin.register(EcePlugin.CallbackType.DELTAS, twice);
            assertThatThrownBy(() -> a.plugin.register(EcePlugin.CallbackType.DELTAS, twice))
                    .hasMessageContaining("EINVAL");
            a.plugin.unregister(twice);
            assertThatThrownBy(() -> a.plugin.unregister(twice)).hasMessageContaining("EINVAL");
            assertThat(CLI.one("cluster show %s", cluster).number("transid")).isEqualTo(1);
        }
    }

    @Test
    void aPausedMemberIsToldAndRejoinsAndARestartedOneGetsNoOldMessages() throws Exception {
        try (Witness a = new Witness(cluster, "a", PORT)) {
            a.send("*", "old");
            Process b = CLI.start("cluster join %s b --json", cluster);
            try {
                Iterator<Fields> lines =
                        b.inputReader(UTF_8).lines().map(Cli::parse).iterator();
                assertThat(lines.next().list("nodes", String.class)).containsExactly("a", "b");
                Shared.signal("STOP", b.pid());
                a.awaitView(false, "a");
                Shared.signal("CONT", b.pid());
                assertThat(List.of(
                                lines.next().flag("quorum"),
                                lines.next().text("type"),
                                lines.next().number("transid")))
                        .containsExactly(false, "EVICTED", 4L);
                b.getOutputStream().write("* hello all\n".getBytes(UTF_8));
                b.getOutputStream().flush();
                assertThat(lines.next().text("body")).isEqualTo("hello all");
            } finally {
                b.destroyForcibly();
            }
            a.awaitView(false, "a");
        }
    }
}
