package io.waybill.longhaul.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.waybill.avro.link.Farewell;
import io.waybill.avro.link.Frame;
import io.waybill.avro.link.Greeting;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.line.Remnants;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.longhaul.LinkSettings;
import io.waybill.longhaul.Networks;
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

class SwitchboardTest {
    private final Vertx vertx = Loop.newVertx(1);
    private final Loop loop = new Loop(vertx);
    private final CompletableFuture<Switchboard.Line> adopted = new CompletableFuture<>();

    @AfterEach
    void close() {
        vertx.close();
    }

    /** Gives the first frame that a site of release 1 gets for its greeting. */
    private Object answerToAnOldSite(Optional<String> refusal) throws IOException {
        int port;
        try (ServerSocket free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            port = free.getLocalPort();
        }
        LinkSettings settings = new LinkSettings(
                new Networks(Map.of()),
                List.of(new Endpoint(Endpoint.LOOPBACK, port)),
                Optional.empty(),
                Duration.ofSeconds(3));
        new Switchboard(
                        loop,
                        settings,
                        new SiteNames("new", List.of("old")),
                        new MemoryHost(new ManualTimers()),
                        new Remnants(System::nanoTime))
                .listen(CallerCheck.NONE, new Switchboard.Desk() {
                    @Override
                    public boolean manages(String site) {
                        return true;
                    }

                    @Override
                    public Optional<String> turnAway(String site) {
                        return refusal;
                    }

                    @Override
                    public void onLine(Switchboard.Line line) {
                        adopted.complete(line);
                    }
                });
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            byte[] greeting = PlainWire.FRAMES.encode(new Frame(new Greeting("old", "new", "first", "run")));
            socket.getOutputStream()
                    .write(ByteBuffer.allocate(12 + greeting.length)
                            .put("WAYBILL\1".getBytes(UTF_8))
                            .putInt(greeting.length)
                            .put(greeting)
                            .array());
            DataInputStream input = new DataInputStream(socket.getInputStream());
            assertThat(input.readNBytes(8)).asString(UTF_8).isEqualTo("WAYBILL\1");
            return PlainWire.decode(input.readNBytes(input.readInt()));
        }
    }

    @Test
    void anOldSiteIsGreetedInItsOwnVersion() throws IOException {
        assertThat(answerToAnOldSite(Optional.empty())).isInstanceOf(Greeting.class);
        assertThat(adopted.join().wire().hasLanes()).isFalse();
    }

    @Test
    void oneThatIsTurnedAwayGetsTheReasonAndNoGreeting() throws IOException {
        assertThat(answerToAnOldSite(Optional.of("new has paused the link")))
                .isEqualTo(new Farewell("new has paused the link"));
        assertThat(adopted).isNotDone();
    }
}
