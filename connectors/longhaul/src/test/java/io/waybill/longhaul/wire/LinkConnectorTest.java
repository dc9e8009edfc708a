package io.waybill.longhaul.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.waybill.avro.link.Farewell;
import io.waybill.avro.link.Frame;
import io.waybill.avro.link.Greeting;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.testkit.Loopback;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.longhaul.settings.NetworksFile;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LinkConnectorTest {
    private static final String UPGRADE =
            "old speaks the link protocol of release 1, which new no longer does; upgrade all nodes of old";

    private final Vertx vertx = EventLoop.newVertx(1);
    private final EventLoop loop = new EventLoop(vertx);
    private final CompletableFuture<LinkConnector.Greeted> accepted = new CompletableFuture<>();

    @AfterEach
    void close() {
        vertx.close();
    }

    private LinkConnector connector(int port) {
        return new LinkConnector(
                loop,
                new LinkSettings(
                        new NetworksFile(Map.of()),
                        List.of(new Endpoint(Endpoint.LOOPBACK, port)),
                        Optional.empty(),
                        Duration.ofMinutes(1)),
                new SiteNames("new", List.of("old")),
                new MemoryHost(new ManualTimers()),
                new PartialMessageStore(System::nanoTime));
    }

    private static void greet(Socket socket, int version) throws IOException {
        byte[] greeting = LinkTransport.FRAMES.encode(new Frame(new Greeting("old", "new", "first", "run")));
        socket.getOutputStream()
                .write(ByteBuffer.allocate(12 + greeting.length)
                        .put("WAYBILL".getBytes(UTF_8))
                        .put((byte) version)
                        .putInt(greeting.length)
                        .put(greeting)
                        .array());
    }

    /** Calls with one version of the protocol, expects the answer in another, and returns the answer's frame. */
    private Object call(int version, int answeredIn) throws IOException {
        int port = Loopback.freePort();
        connector(port).listen(CallerCheck.NONE, new LinkConnector.Acceptor() {
            @Override
            public boolean manages(String site) {
                return true;
            }

            @Override
            public void accept(LinkConnector.Greeted connection) {
                accepted.complete(connection);
            }
        });
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            greet(socket, version);
            DataInputStream input = new DataInputStream(socket.getInputStream());
            assertThat(input.readNBytes(8)).asString(UTF_8).isEqualTo("WAYBILL" + (char) answeredIn);
            return ((Frame) LinkTransport.FRAMES.decode(input.readNBytes(input.readInt()), 0)).getBody();
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 3})
    void aSiteOfThisOrALaterVersionIsGreetedInThisOne(int version) throws IOException {
        assertThat(call(version, 2)).isInstanceOf(Greeting.class);
        assertThat(accepted.join().peer().getFrom()).isEqualTo("old");
    }

    @Test
    void aSiteOfRelease1ThatCallsIsToldToUpgrade() throws IOException {
        assertThat(((Farewell) call(1, 1)).getReason()).startsWith(UPGRADE);
        assertThat(accepted).isNotDone();
    }

    @Test
    void aCallToASiteOfRelease1FailsWithTheSameWords() throws IOException {
        CompletableFuture<String> failure = new CompletableFuture<>();
        try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            Endpoint contact = new Endpoint(Endpoint.LOOPBACK, server.getLocalPort());
            loop.execute(() -> connector(0).dial("old", contact, 3, accepted::complete, failure::complete));
            try (Socket socket = server.accept()) {
                greet(socket, 1);
                assertThat(failure.join()).startsWith(UPGRADE);
                assertThat(socket.getInputStream().readAllBytes())
                        .asString(UTF_8)
                        .contains(UPGRADE);
            }
        }
        assertThat(accepted).isNotDone();
    }
}
