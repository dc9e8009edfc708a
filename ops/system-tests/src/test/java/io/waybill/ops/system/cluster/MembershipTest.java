package io.waybill.ops.system.cluster;

import static io.waybill.ops.system.Shared.CLI;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.supplyAsync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import example.responder.Responder;
import io.waybill.client.Fields;
import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.NodeId;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.Witness;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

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

    /** For a line that gets just one in reply. */
    private static String ask(Socket socket, String line) throws IOException {
        socket.getOutputStream().write(line.getBytes(UTF_8));
        return new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8)).readLine();
    }

    private String hello(String node) {
        return "{\"Hello\":{\"cluster\":\"%s\",\"node\":\"%s\",\"incarnation\":\"raw\"}}\n".formatted(cluster, node);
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
    void aClientOfTheWireResumesRepeatsASendAndLeaves() throws IOException {
        String send = "{\"Send\":{\"id\":1,\"to\":\"b\",\"body\":\"once\"}}\n";
        try (Witness b = new Witness(cluster, "b", PORT);
                Socket first = new Socket(InetAddress.getLoopbackAddress(), PORT);
                Socket second = new Socket(InetAddress.getLoopbackAddress(), PORT)) {
            assertThat(ask(first, hello("a"))).contains("\"Welcome\"", "\"through\":2");
            assertThat(ask(first, send)).isEqualTo("{\"Sent\":{\"id\":1,\"refusal\":null}}");
            assertThat(ask(second, hello("a").replace("}}", ",\"after\":2}}")))
                    .contains("\"Welcome\"", "\"transid\":2");
            assertThat(ask(second, send)).isEqualTo("{\"Sent\":{\"id\":1,\"refusal\":null}}");
            assertThat(ask(second, "{\"Bye\":{}}\n")).isEqualTo("{\"Evicted\":{\"reason\":\"it has left\"}}");
            b.awaitView(false, "b");
            Shared.eventually(() -> assertThat(b.messagesByView.get(2L)).hasSize(1));
        }
    }

    @Test
    void aSlaveSharesItsMastersIdentityAndNeedsOne(@TempDir Path folder) {
        EceSettings slaveOf = EceSettings.slaveOf(folder.resolve("ece"));
        assertThatThrownBy(() -> new Witness(EcePlugin.Mode.SLAVE, slaveOf)).hasMessageContaining("ENOSERVICE");
        try (Witness master = new Witness(
                        EcePlugin.Mode.MASTER,
                        Witness.settings(cluster, "a", PORT).withSocket(folder.resolve("ece")));
                Witness slave = new Witness(EcePlugin.Mode.SLAVE, slaveOf);
                Witness b = new Witness(cluster, "b", PORT)) {
            assertThat(List.of(slave.plugin.myNodeId(), slave.plugin.clusterId()))
                    .containsExactly(NodeId.of("a"), NodeId.of(cluster));
            slave.awaitView(true, "a", "b");
            byte[] large = Inbox.noise(1 << 20);
            slave.plugin.send(new ClusterMessage(NodeId.ALL_NODES, -5, -6, large));
            for (Witness each : List.of(master, slave, b)) {
                Shared.eventually(() -> assertThat(each.messages)
                        .singleElement()
                        .satisfies(message -> {
                            assertThat(List.of(message.node(), message.correlator(), message.evmsdata()))
                                    .containsExactly(NodeId.of("a"), -5, -6);
                            assertThat(message.body()).isEqualTo(large);
                        }));
            }
            master.close();
            Shared.eventually(
                    () -> assertThat(slave.plugin.membership().quorum()).isFalse());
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
    void aBlockedCallbackKeepsItsMemberInAndOneThatNeverReadsIsEvicted() throws IOException {
        CompletableFuture<Void> release = new CompletableFuture<>();
        try (Witness a = new Witness(cluster, "a", PORT);
                Witness b = new Witness(cluster, "b", PORT);
                Socket deaf = new Socket(InetAddress.getLoopbackAddress(), PORT)) {
            b.plugin.register(EcePlugin.CallbackType.DELTAS, new Callback() {
                @Override
                public void onMessage(ClusterMessage message) {
                    release.join();
                    throw new IllegalStateException("thrown on purpose");
                }
            });
            deaf.getOutputStream().write(hello("c").getBytes(UTF_8));
            a.awaitView(true, "a", "b", "c");
            deaf.getOutputStream()
                    .write(("{\"Send\":{\"id\":1,\"body\":\"" + "x".repeat((1 << 20) + 1) + "\"}}\n").getBytes(UTF_8));
            CompletableFuture<Integer> sent = supplyAsync(() -> a.send("*", "one"), task -> new Thread(task).start());
            await().ignoreExceptions().atMost(Duration.ofMinutes(1)).until(() -> {
                if (!sent.isDone() && a.plugin.membership().nodes().size() == 3) {
                    deaf.getOutputStream().write("{\"Beat\":{}}\n".getBytes(UTF_8));
                }
                return sent.isDone();
            });
            assertThatThrownBy(sent::join).hasMessageContaining("MemberLeft: c left");
            release.complete(null);
            a.send("*", "two");
            Shared.eventually(() -> assertThat(b.texts()).containsExactly("one", "two"));
            assertThat(b.evictions).hasValue(0);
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
