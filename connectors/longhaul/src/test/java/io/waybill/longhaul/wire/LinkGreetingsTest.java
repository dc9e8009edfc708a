package io.waybill.longhaul.wire;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.waybill.avro.link.Farewell;
import io.waybill.avro.link.Greeting;
import io.waybill.avro.link.GreetingFrame;
import io.waybill.avro.link.LinkInfo;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.link.Greeted;
import io.waybill.eventlog.sites.link.Links;
import io.waybill.eventlog.testkit.Loopback;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.longhaul.keys.FleetKeys;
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

class LinkGreetingsTest {
    private final Vertx vertx = EventLoop.newVertx(1);
    private final EventLoop loop = new EventLoop(vertx);
    private final CompletableFuture<Greeted> accepted = new CompletableFuture<>();
    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final SiteService sites = new SiteService(host, new SiteNames("new", List.of("old")), 1);
    private final Links links = new Links(host, loop, sites, new LinkDialer(wire(0)));

    private static String upgradeFrom(int release) {
        return "old runs release " + release + ", whose link protocol new no longer speaks; upgrade all nodes of old";
    }

    @AfterEach
    void close() {
        vertx.close();
    }

    private LinkWire wire(int port) {
        return new LinkWire(
                host,
                loop,
                sites,
                new LinkSettings(
                        new NetworksFile(Map.of()),
                        List.of(new Endpoint(Endpoint.LOOPBACK, port)),
                        Optional.empty(),
                        port,
                        Duration.ofMinutes(1)),
                new FleetKeys(host.lineage(), sites),
                new PartialMessageStore(System::nanoTime));
    }

    private static void greet(Socket socket, int version) throws IOException {
        byte[] greeting = GreetingExchange.FRAMES.encode(new GreetingFrame(new Greeting("old", "new", "first", "run")));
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
        new LinkListener(wire(port), CallerCheck.NONE, links).listenForEquals();
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            greet(socket, version);
            DataInputStream input = new DataInputStream(socket.getInputStream());
            assertThat(input.readNBytes(8)).asString(UTF_8).isEqualTo("WAYBILL" + (char) answeredIn);
            return ((GreetingFrame) GreetingExchange.FRAMES.decode(input.readNBytes(input.readInt()), 0)).getBody();
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {3, 4})
    void aSiteOfThisOrALaterVersionIsGreetedInThisOne(int version) throws IOException {
        assertThat(call(version, 3)).isInstanceOf(Greeting.class);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void anOlderSiteThatCallsIsToldToUpgradeAndSoIsThisSitesOperator(int release) throws IOException {
        assertThat(((Farewell) call(release, release)).getReason()).startsWith(upgradeFrom(release));
        assertThat(links.show("old").join())
                .returns(false, LinkInfo::getUp)
                .matches(link -> link.getLastError().startsWith(upgradeFrom(release)));
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void aCallToAnOlderSiteFailsWithTheSameWords(int release) throws IOException {
        CompletableFuture<String> failure = new CompletableFuture<>();
        try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            Endpoint contact = new Endpoint(Endpoint.LOOPBACK, server.getLocalPort());
            loop.execute(() -> new LinkDialer(wire(0))
                    .dial("old", contact, 3, accepted::complete, refusal -> failure.complete(refusal.getMessage())));
            try (Socket socket = server.accept()) {
                greet(socket, release);

                assertThat(failure.join()).startsWith(upgradeFrom(release));
                assertThat(socket.getInputStream().readAllBytes())
                        .asString(UTF_8)
                        .contains(upgradeFrom(release));
            }
        }
        assertThat(accepted).isNotDone();
    }

    /** Every release must be able to read the greeting of every other. */
    @Test
    void theGreetingNeverChanges() {
        assertThat(GreetingExchange.FRAMES.encode(new GreetingFrame(new Greeting("a", "b", "c", "d"))))
                .asString(UTF_8)
                .isEqualTo("\0\2a\2b\2c\2d");
        assertThat(GreetingExchange.FRAMES.encode(new GreetingFrame(new Farewell("a"))))
                .asString(UTF_8)
                .isEqualTo("\2\2a");
    }
}
