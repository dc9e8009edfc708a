package io.waybill.ece;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Holds the plugin to the documented lines, with a test that plays the node. */
@Timeout(60)
class EcePluginTest {

    private static final String WELCOME = """
            {"Welcome":{"cluster":"store","node":"a","transid":1,"quorum":true,"nodes":["a","b"],"configured":["a","b","c"],\
            "timeoutMillis":60000,"grant":{"sent":%s,"leaseMillis":45000,"through":1}}}""";

    private final EcePlugin plugin = EcePlugin.load();
    private final ServerSocket node = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
    private final CompletableFuture<Void> setUp = CompletableFuture.runAsync(
            () -> plugin.setup(EcePlugin.Mode.MASTER, EceSettings.member("store", "a", List.of((InetSocketAddress)
                    node.getLocalSocketAddress()))),
            task -> new Thread(task).start());

    EcePluginTest() throws IOException {}

    @AfterEach
    void close() throws IOException {
        plugin.cleanup();
        node.close();
    }

    @Test
    void aWelcomeGivesTheViewAndLaterViewsChangeIt() throws IOException {
        try (Accepted member = new Accepted()) {
            member.welcome();
            assertThat(plugin.membership().quorum()).isTrue();
            assertThat(plugin.configuredNodeCount()).isEqualTo(3);

            member.say("{\"Novelty\":{}}");
            member.say("{\"NextView\":{\"seq\":2,\"transid\":2,\"quorum\":true,\"joined\":[\"c\"],\"left\":[\"b\"]}}");

            await().untilAsserted(() ->
                    assertThat(plugin.membership().nodes()).containsExactly(NodeId.of("a"), NodeId.of("c")));
        }
    }

    @Test
    void afterACutItClaimsNoQuorumAndResumesWithTheSendThatWasOpen() throws IOException {
        String incarnation;
        String send;
        CompletableFuture<Integer> sent;
        try (Accepted member = new Accepted()) {
            member.welcome();
            incarnation = member.field("incarnation");
            sent = CompletableFuture.supplyAsync(
                    () -> plugin.send(new ClusterMessage(NodeId.of("b"), 17, 0, "hello".getBytes(UTF_8))),
                    task -> new Thread(task).start());
            send = member.next("Send");
        }

        try (Accepted member = new Accepted()) {
            assertThat(plugin.membership().quorum()).isFalse();
            assertThat(List.of(member.field("incarnation"), member.field("after")))
                    .containsExactly(incarnation, "1");
            member.welcome();
            assertThat(member.next("Send")).isEqualTo(send);
            member.say("{\"Sent\":{\"id\":0}}");
            assertThat(sent.join()).isEqualTo(17);
        }
    }

    @Test
    void afterAnEvictionItJoinsAsANewIncarnation() throws IOException {
        try (Accepted first = new Accepted()) {
            first.welcome();
            first.say("{\"Evicted\":{\"reason\":\"it was silent\"}}");

            try (Accepted second = new Accepted()) {
                assertThat(second.field("incarnation")).isNotEqualTo(first.field("incarnation"));
                assertThat(second.field("after")).isEqualTo("null");
            }
        }
    }

    @Test
    void aRefusalThatNeedsAPersonEndsTheSetupByName() throws IOException {
        try (Accepted member = new Accepted()) {
            member.say("{\"Refusal\":{\"error\":\"NotConfigured\",\"kind\":\"INVALID\",\"message\":\"a is unknown\"}}");

            assertThatThrownBy(setUp::join).hasMessageContainingAll("EINVAL", "NotConfigured", "a is unknown");
        }
    }

    /** The node's end of one connection, after the member's hello. */
    private final class Accepted implements AutoCloseable {
        private final Socket socket = node.accept();
        private final BufferedReader lines = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
        private final String hello = next("Hello");

        Accepted() throws IOException {}

        String field(String name) {
            return hello.replaceFirst(".*\"" + name + "\":\"?([\\w-]+).*", "$1");
        }

        String next(String type) {
            return lines.lines()
                    .filter(line -> line.startsWith("{\"" + type + "\""))
                    .findFirst()
                    .orElseThrow();
        }

        void say(String line) throws IOException {
            socket.getOutputStream().write((line + "\n").getBytes(UTF_8));
        }

        void welcome() throws IOException {
            say(WELCOME.formatted(field("sent")));
            setUp.join();
        }

        @Override
        public void close() throws IOException {
            socket.close();
        }
    }
}
