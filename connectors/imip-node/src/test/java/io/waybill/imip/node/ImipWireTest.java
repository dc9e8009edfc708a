package io.waybill.imip.node;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.vertx.core.Vertx;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.eventlog.testkit.Loopback;
import io.waybill.eventlog.testkit.RealTimeHost;
import io.waybill.hub.HubService;
import io.waybill.hub.live.Hub;
import io.waybill.hub.live.Mux;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
@SuppressWarnings("StringConcatToTextBlock") // The bytes on the wire are the point.
class ImipWireTest {
    private final Vertx vertx = EventLoop.newVertx(1);
    private final String vic = "vic";
    private final InetSocketAddress hub;

    ImipWireTest() throws IOException {
        Endpoint address = new Endpoint(Endpoint.LOOPBACK, Loopback.freePort());
        EventLoop loop = new EventLoop(vertx);
        RealTimeHost site = new RealTimeHost(loop);
        HubService hubs = new HubService(site.host(), loop, new Hub.Settings(address.toString(), 64 << 20, 4096));
        new HubListener(loop, hubs, 16 << 20, Tls.NONE, new PartialMessageStore(System::nanoTime))
                .start(address, CallerCheck.NONE, List.of());
        site.start();
        hub = new InetSocketAddress(address.host(), address.port());
    }

    @AfterEach
    void close() {
        vertx.close();
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 7, 9999})
    void theExamplesOfTheDocumentWorkInPiecesOfAnySize(int size) throws IOException {
        try (RawImip peer = new RawImip(hub);
                RawImip server = new RawImip(hub);
                RawImip asker = RawImip.mux(hub, vic + "-snc")) {
            peer.sendInPieces(
                    size, "request . 5\n\nhello_hub . 0\ntime: 954119823\n.\nhello_hub . 0\r\ntime: NOW\r\n.\r\n");
            assertThat(peer.expect("error").fields()).containsEntry("name", "HelloFirst");
            assertThat(peer.expect("error").fields())
                    .containsEntry("code", "1")
                    .containsEntry("message", "clocks are not synchronized");
            assertThat(peer.expect("welcome").first()).containsExactly("welcome", "0", ".");
            assertThat(peer.expect("add_server").fields()).containsEntry("customers", "moeps aberfeld");

            server.sendInPieces(
                            size,
                            "hello_mux . 0\ndeployment: %s\nserver: adm1\ncustomers: moeps\ntime: NOW\n.\nnovelty . 3\nbody-length: 4\n\n\n\n\n\n",
                            vic)
                    .expect("welcome");
            assertThat(server.expect("topology").fields()).containsEntry("hubs", "127.0.0.1:" + hub.getPort());
            asker.sendInPieces(
                    size,
                    "request . 1\ntype: object\nobject_DCMI: %1$s moeps MiniForum 1004\nrequester_DCGL: snc mi teaching margo\ntimeout: 10\nx-\u00ff: \u0080\n\n"
                            + "request . 2\ntype: user\nidentifier: %1$s moeps bert\ntimeout: 10\n.\nrequest . 3\ntype: ACL\nidentifier: %1$s charlton\ntimeout: 10\n\n",
                    vic);
            RawImip.Message object = server.expect("request");
            RawImip.Message user = server.expect("request");
            RawImip.Message acl = server.expect("request");
            assertThat(object.fields())
                    .isEqualTo(Map.of(
                            "type",
                            "object",
                            "identifier",
                            vic + " moeps MiniForum 1004",
                            "requester",
                            "snc mi teaching margo",
                            "timeout",
                            "10",
                            "x-\u00ff",
                            "\u0080"));
            server.sendInPieces(
                    size,
                    "response nonsense .\n\nresponse %s .\ncache_until: LATER\nbody_length: 411\n.\n%sbusy %s .\n.\nerror %s .\ncode: 77\n\n",
                    object.myRef(),
                    "\n.\0".repeat(137),
                    user.myRef(),
                    acl.myRef());
            RawImip.Message answer = asker.expect("response");
            assertThat(List.of(answer.first(), answer.body()))
                    .containsExactly(List.of("response", "1", "."), "\n.\0".repeat(137));
            assertThat(asker.expect("error").first()).containsExactly("error", "3", ".");
            server.send("response %s .\n\n", server.expect("request").myRef());
            assertThat(asker.expect("response").first().get(1)).isEqualTo("2");

            asker.sendInPieces(size, "cache_clean . 12\nkey: MiniForum 1036 * * * *\n.\n");
            assertThat(asker.expect("response").first().get(1)).isEqualTo("12");
            assertThat(peer.expect("cache_clean").fields()).containsEntry("key", "MiniForum 1036 * * * *");
            server.send("x\nbody_length: many\n").expect("error");
            assertThat(server.isAtEnd()).isTrue();
            assertThat(peer.expect("remove_server").fields()).containsEntry("server", "adm1");
        }
    }

    @Test
    void anObjectOverTheLimitIsANamedErrorAtOnce() throws IOException {
        try (RawImip server = RawImip.mux(hub, vic);
                RawImip asker = RawImip.mux(hub, "snc")) {
            asker.send("request . 1\ntype: user\nidentifier: %s\n\n", vic);
            server.send(
                    "response %s .\nbody_length: 16777217\n\n",
                    server.expect("request").myRef());
            assertThat(asker.expect("error").fields()).containsEntry("name", "ObjectTooLarge");
        }
    }

    @Test
    void aPeerThatNeverReadsOrStopsInAHeaderHarmsNoOther() throws IOException {
        String request = "request . 1\ntype: user\nidentifier: " + vic + "\n\n";
        try (RawImip server = RawImip.mux(hub, vic);
                RawImip deaf = RawImip.mux(hub, "snc");
                RawImip slow = new RawImip(hub);
                RawImip asker = RawImip.mux(hub, "snc")) {
            slow.send("hello_mux . 0\ndeplo");
            asker.send(request);
            server.send(
                    "response %s .\ncache_until: LATER\nbody_length: 4000000\n\n%s",
                    server.expect("request").myRef(), "x".repeat(4_000_000));
            asker.expect("response");
            deaf.send(request.repeat(500));
            assertThat(asker.send(request).expect("response").body()).hasSize(4_000_000);
        }
    }

    @Test
    void aMuxSaysBusyDrainsBeforeItMovesAndFollowsOnlyHubsThatItKnows(@TempDir Path folder) throws Exception {
        Path socket = folder.resolve("mux");
        try (ServerSocketChannel first = listener();
                ServerSocketChannel second = listener();
                MuxDaemon mux = new MuxDaemon(
                        new Mux.Settings("vic", "adm1", "moeps", addressOf(first), 1 << 20), socket, 999, note -> {});
                RawImip old = new RawImip(first.accept());
                RawImip mid = new RawImip(UnixDomainSocketAddress.of(socket))) {
            old.send(
                    "welcome %s .\n\nreconnect . .\nhub: %s\n\nhubs . .\nhubs: %2$s\n\n",
                    old.expect("hello_mux").myRef(), addressOf(second));
            mux.connected().join();
            mid.send("hello_mid . 0\ntime: 954119835\n\nhello_mid . 0\ntime: NOW\n\n")
                    .expect("error");
            mid.expect("welcome");
            old.send(
                    "request . a\ntype: user\nidentifier: vic a\n\nrequest . b\ntype: user\nidentifier: vic b\n\nreconnect . .\nhub: %s\n.\ncache_clean . c\nkey: *\n\n",
                    addressOf(second));
            assertThat(old.expect("busy").first().get(1)).isEqualTo("b");
            old.expect("response");
            mid.send(
                    "request . held\ntype: user\nidentifier: nsw\n\nresponse %s .\n\n",
                    mid.expect("request").myRef());
            assertThat(old.expect("response").first().get(1)).isEqualTo("a");
            try (RawImip next = new RawImip(second.accept())) {
                next.send("welcome %s .\n\n", next.expect("hello_mux").myRef());
                next.send("response %s .\n\n", next.expect("request").myRef());
                assertThat(mid.expect("response").first().get(1)).isEqualTo("held");
            }
            await().untilAsserted(() -> assertThat(MuxDaemon.savedHubs(socket)).containsExactly(addressOf(second)));
        }
    }

    private static ServerSocketChannel listener() throws IOException {
        return ServerSocketChannel.open().bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    }

    private static String addressOf(ServerSocketChannel listener) {
        return "127.0.0.1:" + listener.socket().getLocalPort();
    }
}
