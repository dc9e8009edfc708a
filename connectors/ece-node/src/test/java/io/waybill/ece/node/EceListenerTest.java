package io.waybill.ece.node;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.supplyAsync;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.vertx.core.Vertx;
import io.waybill.avro.cluster.CreateCluster;
import io.waybill.cluster.ClusterService;
import io.waybill.cluster.rules.ClusterRulebook;
import io.waybill.ece.Callback;
import io.waybill.ece.ClusterMessage;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.ece.NodeId;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.eventlog.testkit.Loopback;
import io.waybill.eventlog.testkit.RealTimeHost;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Joins real plugins and bare sockets to the membership service on a host in memory. */
class EceListenerTest {

    private final Vertx vertx = EventLoop.newVertx(1);
    private final String cluster = "store";
    private final int port;

    EceListenerTest() throws IOException {
        port = Loopback.freePort();
        EventLoop loop = new EventLoop(vertx);
        RealTimeHost site = new RealTimeHost(loop);
        ClusterService clusters = new ClusterService(site.host(), loop, "127.0.0.1:" + port);
        new EceListener(loop, clusters, Authenticator.open())
                .start(new Endpoint(Endpoint.LOOPBACK, port), Tls.NONE, CallerCheck.NONE);
        site.start();
        site.call(() -> site.host()
                .service(ClusterRulebook.RULES)
                .call(cluster, new CreateCluster(List.of("a", "b", "c"), 2000L, null)));
    }

    @AfterEach
    void close() {
        vertx.close();
    }

    /** Sends a line that gets just one in reply. */
    private static String ask(Socket socket, String line) throws IOException {
        socket.getOutputStream().write(line.getBytes(UTF_8));
        return new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8)).readLine();
    }

    private String hello(String node) {
        return "{\"Hello\":{\"cluster\":\"%s\",\"node\":\"%s\",\"incarnation\":\"raw\"}}\n".formatted(cluster, node);
    }

    @Test
    void aClientOfTheWireResumesRepeatsASendAndLeaves() throws IOException {
        String send = "{\"Send\":{\"id\":1,\"to\":\"b\",\"body\":\"once\"}}\n";
        try (Witness b = new Witness(cluster, "b", port);
                Socket first = new Socket(InetAddress.getLoopbackAddress(), port);
                Socket second = new Socket(InetAddress.getLoopbackAddress(), port)) {
            assertThat(ask(first, hello("a"))).contains("\"Welcome\"", "\"through\":2");
            assertThat(ask(first, send)).isEqualTo("{\"Sent\":{\"id\":1,\"refusal\":null}}");
            assertThat(ask(second, hello("a").replace("}}", ",\"after\":2}}")))
                    .contains("\"Welcome\"", "\"transid\":2");
            assertThat(ask(second, send)).isEqualTo("{\"Sent\":{\"id\":1,\"refusal\":null}}");
            assertThat(ask(second, "{\"Bye\":{}}\n")).isEqualTo("{\"Evicted\":{\"reason\":\"it has left\"}}");
            b.awaitView(false, "b");
            await().untilAsserted(() -> assertThat(b.messagesByView.get(2L)).hasSize(1));
        }
    }

    @Test
    void aSlaveSharesItsMastersIdentityAndNeedsOne(@TempDir Path folder) {
        EceSettings slaveOf = EceSettings.slaveOf(folder.resolve("ece"));
        assertThatThrownBy(() -> new Witness(EcePlugin.Mode.SLAVE, slaveOf)).hasMessageContaining("ENOSERVICE");
        try (Witness master = new Witness(
                        EcePlugin.Mode.MASTER,
                        Witness.settings(cluster, "a", port).withSocket(folder.resolve("ece")));
                Witness slave = new Witness(EcePlugin.Mode.SLAVE, slaveOf);
                Witness b = new Witness(cluster, "b", port)) {
            assertThat(List.of(slave.plugin.myNodeId(), slave.plugin.clusterId()))
                    .containsExactly(NodeId.of("a"), NodeId.of(cluster));
            slave.awaitView(true, "a", "b");
            byte[] large = new byte[1 << 20];
            new Random(1).nextBytes(large);
            slave.plugin.send(new ClusterMessage(NodeId.ALL_NODES, -5, -6, large));
            for (Witness each : List.of(master, slave, b)) {
                await().untilAsserted(() -> assertThat(each.messages)
                        .singleElement()
                        .satisfies(message -> {
                            assertThat(List.of(message.node(), message.correlator(), message.evmsdata()))
                                    .containsExactly(NodeId.of("a"), -5, -6);
                            assertThat(message.body()).isEqualTo(large);
                        }));
            }
            master.close();
            await().untilAsserted(
                            () -> assertThat(slave.plugin.membership().quorum()).isFalse());
        }
    }

    @Test
    void aBlockedCallbackKeepsItsMemberInAndOneThatNeverReadsIsEvicted() throws IOException {
        CompletableFuture<Void> release = new CompletableFuture<>();
        try (Witness a = new Witness(cluster, "a", port);
                Witness b = new Witness(cluster, "b", port);
                Socket deaf = new Socket(InetAddress.getLoopbackAddress(), port)) {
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
            await().untilAsserted(() -> assertThat(b.texts()).containsExactly("one", "two"));
            assertThat(b.evictions).hasValue(0);
        }
    }
}
