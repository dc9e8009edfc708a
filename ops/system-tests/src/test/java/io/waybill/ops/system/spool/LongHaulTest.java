package io.waybill.ops.system.spool;

import static io.waybill.ops.system.SharedSites.CREDENTIALS;
import static io.waybill.ops.system.SharedSites.PLAYGROUND;
import static io.waybill.ops.system.SharedSites.SITES;
import static io.waybill.ops.system.SharedSites.cli;
import static io.waybill.ops.system.SharedSites.client;
import static io.waybill.ops.system.SharedSites.heal;
import static io.waybill.ops.system.SharedSites.link;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Greeting;
import io.waybill.avro.link.GreetingFrame;
import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.eventlog.net.Pem;
import io.waybill.longhaul.settings.SiteCredentials;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.RawLink;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.List;
import javax.net.SocketFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LongHaulTest {
    private final String name = Shared.freshName();
    private final Cli norway = cli("norway");
    private final Cli sweden = cli("sweden");

    @BeforeEach
    void repairTheLines() {
        heal();
    }

    private static void awaitDrained(Cli at, String to) {
        Shared.eventually(() -> assertThat(link(at, to).number("backlog")).isZero());
    }

    @Test
    void aMessageWaitsForTheLinkAndArrivesWithAllItsFieldsUnlessItHasExpired() {
        SITES.setDown(true);
        norway.one("spool put %s brief --network sweden --expires 1ms", name);
        String put =
                "spool put %s hello --network sweden --entry 4 --key 1=55 --keyword add --sender anna --expires 2099-01-01T00:00:00Z --id once";
        assertThat(norway.one(put, name).number("seq"))
                .isEqualTo(norway.one(put, name).number("seq"));
        norway.run("spool put %s hello --network sweden --id once", name).refused(1, "RequestIdReused");
        Shared.eventually(
                () -> assertThat(link(norway, "sweden").has("lastError")).isTrue());
        Shared.eventually(
                () -> assertThat(link(norway, "sweden").number("backlog")).isOne());
        Shared.eventually(() -> assertThat(new String(
                        SITES.node("norway")
                                .url()
                                .resolve("/metrics")
                                .toURL()
                                .openStream()
                                .readAllBytes(),
                        UTF_8))
                .contains(
                        "waybill_link_backlog_messages{site=\"sweden\"} 1.0",
                        "waybill_link_backlog_age_seconds{site=\"sweden\"}"));
        heal();
        awaitDrained(norway, "sweden");
        Fields arrived = sweden.one("spool replay %s", name);
        assertThat(List.of(
                        arrived.number("seq"),
                        arrived.text("body"),
                        arrived.number("entry"),
                        arrived.object("keys").number("1"),
                        arrived.list("keywords", String.class),
                        arrived.text("sender"),
                        arrived.text("expires")))
                .containsExactly(1L, "hello", 4L, 55L, List.of("add"), "anna", "2099-01-01T00:00:00Z");
    }

    @Test
    void localLoopsBackAndAnUnknownSiteIsRefusedByName() {
        Shared.CLI
                .feed("a\nb\n", "spool put %s --lines - --network local --json", name)
                .json();
        try (Inbox inbox = new Inbox(Shared.CLIENT.spool(name))) {
            assertThat(inbox.takeTexts(2)).containsExactly("a", "b");
        }
        norway.run("spool put %s x --network atlantis", name)
                .refused(1, "NoSuchSite: there is no site atlantis; the others are sweden, usa");
    }

    @Test
    void aFullDestinationHoldsItsOwnMessagesOnly() {
        sweden.one("spool advise %s --max-messages 1", name);
        norway.feed("a\nb\nc", "spool put %s --lines - --network sweden --json", name)
                .json();
        Shared.eventually(
                () -> assertThat(norway.run("link list").out()).contains("Held for " + name + " at sweden: SpoolFull"));
        norway.one("spool put %s-other x --network sweden", name);
        Shared.eventually(
                () -> assertThat(sweden.json("spool replay %s-other", name)).hasSize(1));
        sweden.one("spool advise %s --max-messages 0", name);
        awaitDrained(norway, "sweden");
        assertThat(sweden.json("spool replay %s", name))
                .map(line -> line.text("body"))
                .containsExactly("a", "b", "c");
        assertThat(link(norway, "sweden").list("held", Fields.class)).isEmpty();
    }

    @Test
    void aLargeBodyResumesAfterCutsAndIsNotSentTwice() {
        byte[] body = Inbox.noise(8_000_001);
        SITES.lines().forEach(line -> line.setLifetime(() -> 2_000_000));
        SITES.setDown(true);
        SITES.setDown(false);
        try (Waybill near = client("norway");
                Waybill far = client("sweden");
                Inbox inbox = new Inbox(far.spool(name))) {
            long start = SITES.carried();
            near.spool(name).put(Message.of(body), "sweden");
            assertThat(inbox.take(1).get(0).message().body()).isEqualTo(body);
            long first = SITES.carried();
            assertThat(first - start).isBetween((long) body.length, 2L * body.length);
            near.spool(name).put(Message.of(body), "sweden");
            assertThat(inbox.take(1).get(0).message().body()).isEqualTo(body);
            assertThat(SITES.carried() - first).isLessThan(body.length / 50);
        } finally {
            heal();
            SITES.setDown(true);
        }
    }

    @Test
    void aLineThatStallsIsFoundDead() {
        SITES.lines().forEach(line -> line.setStalled(true));
        norway.one("spool put %s x --network sweden", name);
        Shared.eventually(() -> assertThat(link(norway, "sweden").flag("up")).isFalse());
        assertLogged("norway", "The link to sweden is down: nothing came for 6 s");
        heal();
        awaitDrained(norway, "sweden");
        assertThat(sweden.json("spool replay %s", name)).hasSize(1);
    }

    @Test
    void aBadCallerLosesItsOwnConnectionAndTheLogSaysWhy() throws Exception {
        String peer = link(norway, "sweden").text("peer");
        Path forged = PLAYGROUND.folder().resolve(name);
        norway.one("link credentials sweden --to %s", forged);
        call(tls(forged, "sweden"), greeting("sweden", "norway"));
        assertLogged("norway", "its certificate (CN=sweden) is not that of any other site");
        call(tls(CREDENTIALS, "usa"), greeting("sweden", "norway"));
        assertLogged("norway", "the certificate shown is not the one that norway has for sweden");
        call(tls(CREDENTIALS, "usa"), greeting("usa", "denmark"));
        assertLogged("norway", "usa called denmark, but reached norway");
        call(tls(CREDENTIALS, "usa"), greeting("atlantis", "norway"));
        assertLogged("norway", "atlantis is not among the other sites");
        call(tls(CREDENTIALS, "usa"), frame(Integer.MAX_VALUE, new byte[0]));
        assertLogged("norway", "it announced a frame of 2147483647 bytes");
        call(tls(CREDENTIALS, "usa"), Inbox.noise(999));
        assertLogged("norway", "it does not speak Waybill's protocol");
        call(tls(CREDENTIALS, "usa"), frame(999, Inbox.noise(999)));
        assertLogged("norway", "not a valid GreetingFrame");
        call(SocketFactory.getDefault(), Inbox.noise(999));
        assertLogged("norway", "it does not speak TLS");
        assertThat(link(norway, "sweden").text("peer")).isEqualTo(peer);
    }

    @Test
    void plainTcpBeyondLoopbackAndUnusableCredentialsStopTheStart(@TempDir Path folder) throws IOException {
        Path networks = Files.writeString(
                folder.resolve("networks"), "2200\nnorway A:127.0.0.1/0 0\nsweden N:sweden.invalid/0 0");
        String up = "up --data %s --networks %s";
        norway.run(up + " --site norway", folder, networks).refused(2, "sweden.invalid:2200, which is not on loopback");
        norway.run(up + " --site usa", folder, networks).refused(2, "usa is not in the networks file");
        norway.run(up, folder, networks).refused(2, "needs --site");
        Files.copy(CREDENTIALS.resolve("norway.crt"), folder.resolve("norway.crt"));
        Files.copy(CREDENTIALS.resolve("usa.key"), folder.resolve("norway.key"));
        norway.run(up + " --site norway --credentials %s", folder, networks, folder)
                .refused(2, "norway.key is not the key of");
        norway.run("link credentials norway --to %s", folder).refused(1, "exists already");
    }

    private static void assertLogged(String site, String text) {
        Shared.eventually(() -> assertThat(SITES.node(site).data().resolve("logs/waybill.log"))
                .content()
                .contains(text));
    }

    private static byte[] greeting(String from, String to) {
        byte[] body = RawLink.FRAMES.encode(new GreetingFrame(new Greeting(from, to, "one", "one")));
        return frame(body.length, body);
    }

    private static byte[] frame(int length, byte[] body) {
        return ByteBuffer.allocate(12 + body.length)
                .put(RawLink.preamble(3))
                .putInt(length)
                .put(body)
                .array();
    }

    private static SocketFactory tls(Path folder, String site) throws Exception {
        KeyStore known = KeyStore.getInstance("PKCS12");
        known.load(null, null);
        known.setCertificateEntry(
                "norway", Pem.certificates(CREDENTIALS.resolve("norway.crt")).get(0));
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(known);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(
                Pem.identity(SiteCredentials.certificateOf(folder, site), SiteCredentials.keyOf(folder, site))
                        .getKeyManagerFactory(null)
                        .getKeyManagers(),
                trust.getTrustManagers(),
                null);
        return context.getSocketFactory();
    }

    /** Returns once the node has closed the connection. */
    private static void call(SocketFactory sockets, byte[] bytes) throws IOException {
        try (Socket socket = sockets.createSocket(
                InetAddress.getLoopbackAddress(), SITES.node("norway").linkPort())) {
            socket.setSoTimeout(30_000);
            socket.getOutputStream().write(bytes);
            socket.getInputStream().readAllBytes();
        } catch (SSLException | SocketException closed) {
            assertThat(closed).isNotInstanceOf(ConnectException.class);
        }
    }

    @Test
    void aRouteWaitsForTheLinkAndItsCopiesKeepTheirLabels() {
        SITES.setDown(true);
        norway.one("spool route %s --to sweden:%s --subject +/alarm", name, name);
        sweden.one("spool route %s --to norway:%s", name, name);
        norway.one("spool put %s warm --subject hold/heat", name);
        norway.one("spool put %s fire --subject hold/alarm --header deck=3 --order-key hold", name);
        heal();

        Fields copy = sweden.one("spool take %s g --wait 1m", name);
        sweden.one("spool put %s seen --subject shore/reply", name);

        assertThat(List.of(
                        copy.text("body"),
                        copy.text("subject"),
                        copy.object("headers").text("deck"),
                        copy.text("orderKey")))
                .containsExactly("fire", "hold/alarm", "3", "hold");
        Shared.eventually(() -> assertThat(norway.json("spool replay %s", name))
                .map(line -> line.text("body"))
                .containsExactly("warm", "fire", "seen"));
    }
}
