package io.waybill.ops.system.access;

import static io.waybill.ops.system.Secured.CA;
import static io.waybill.ops.system.Secured.FOLDER;
import static io.waybill.ops.system.Secured.NODE;
import static io.waybill.ops.system.Secured.SECRET;
import static io.waybill.ops.system.Secured.as;
import static io.waybill.ops.system.Secured.send;
import static io.waybill.ops.system.Secured.token;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.client.Replay;
import io.waybill.client.Waybill;
import io.waybill.client.internal.TlsTrust;
import io.waybill.ece.EcePlugin;
import io.waybill.ece.EceSettings;
import io.waybill.eventlog.engine.history.BackupFolder;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.net.Tls;
import io.waybill.hub.live.Mux;
import io.waybill.imip.ImipException;
import io.waybill.imip.Mid;
import io.waybill.imip.ObjectResponse;
import io.waybill.imip.node.MuxDaemon;
import io.waybill.intermezzo.cache.NodeConnection;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.ops.node.Rulebooks;
import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Secured;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(120)
class AccessTest {
    @TempDir
    private Path folder;

    @Test
    void aTokenWorksWithinItsPrefixAndIsStoredNowhere() throws IOException {
        String shop = token("shop", "write:spool:shop-");
        as(shop, "spool put shop-orders hello").json();
        as(shop, "spool put bank-orders hello").refused(1, "Forbidden: this needs write:spool:bank-orders");
        as(shop, "spool put bank-orders hello --network local").refused(1, "Forbidden");
        as(shop, "spool advise shop-orders --max-messages 1").refused(1, "admin:spool:shop-orders");
        as(shop, "token create mine --allow admin:*").refused(1, "admin:token");
        as(SECRET, "spool put bank-orders hello").json();

        Shared.eventually(
                () -> assertThat(as(SECRET, "audit log spool --key bank-orders").json())
                        .isNotEmpty());
        assertThat(as(shop, "audit log spool").json())
                .extracting(event -> event.text("key") + " " + event.text("principal"))
                .containsExactly("shop-orders shop");
        assertThat(as(SECRET, "audit log token --key shop").out())
                .contains("TokenCreated", "root")
                .doesNotContain(shop, SECRET);
        assertThat(as(SECRET, "token list").out()).contains("write:spool:shop-").doesNotContain(shop);
        assertThat(Files.readString(NODE.data().resolve("logs/waybill.log"))).doesNotContain(shop, SECRET);
        assertThat(send("POST /v1/audit/token/verify", SECRET, "").body()).contains("\"differences\":0");
    }

    @Test
    void aBackupHasTheTokens() throws IOException {
        Path backup = folder.resolve("backup");
        Cli.finish(new Cli(NODE)
                        .start(
                                "backup %s --json --server %s --ca %s --token %s",
                                backup, Secured.URL, CA, token("saved", "admin:*")))
                .json();
        assertThat(new BackupFolder(backup, Rulebooks.WITH_TOKENS).hasService("token"))
                .isTrue();
    }

    @Test
    void aBadRequestForATokenSaysWhatIsWrong() {
        token("twice", "read:fs");
        as(SECRET, "token create twice --allow read:fs").refused(1, "TokenExists");
        as(SECRET, "token create waybill --allow read:fs").refused(1, "BadName");
        as(SECRET, "token create x --allow read:spools").refused(1, "no service spools");
        as(SECRET, "token create x --allow read:spool:a*").refused(1, "no pattern");
        as(SECRET, "token create x --allow read:imip:a").refused(1, "takes no prefix");
        as(SECRET, "token create x --allow spool").refused(2, "a privilege is read, write or admin");
        as(SECRET, "token revoke never").refused(1, "NoSuchToken");
    }

    @Test
    void aBatchRefusesEachCallByItselfAndAListShowsNoOtherName() throws IOException {
        String middle = token("middle", "write:spool:list-m");
        String calls = Stream.of("list-a", "list-m1", "list-z", "list-m2")
                .map(name -> "{\"key\":\"" + name + "\",\"SpoolMessage\":{\"message\":{\"body\":\"x\"}}}")
                .collect(Collectors.joining(",", "{\"calls\":[", "]}"));
        assertThat(Cli.parse(send("POST /v1/batch/spool", middle, calls).body()).list("answers", Fields.class))
                .extracting(answer -> answer.has("error"))
                .containsExactly(true, false, true, false);
        send("POST /v1/batch/spool", SECRET, calls);

        try (Waybill client = Secured.client(middle)) {
            assertThat(client.api().list("/v1/spools?limit=1", "spools").map(spool -> spool.text("name")))
                    .containsExactly("list-m1", "list-m2");
        }
        assertThat(send("GET /v1/spools?limit=2&after=list-m1", middle, "").body())
                .contains("list-m2")
                .doesNotContain("list-z");
    }

    @Test
    void aLockKeyIsOfNoUseToAnotherPrincipal() throws IOException {
        String anna = token("anna", "write:pkg:tools/");
        String bert = token("bert", "write:pkg:tools/");
        as(SECRET, "pkg mkdir toolshed").json();
        as(SECRET, "pkg create toolshed/saw").json();
        as(anna, "pkg mkdir tools").json();
        as(anna, "pkg create tools/cc --key k").json();
        Files.writeString(folder.resolve("cc"), "one");

        as(bert, "pkg ship tools/cc --key k --from %s", folder).refused(1, "LockConflict");
        as(bert, "pkg unlock tools/cc --key k").refused(1, "LockConflict");
        as(bert, "pkg unlock tools/cc --break site").refused(1, "admin:pkg:tools/cc");
        as(anna, "pkg ship tools/cc --key k --from %s", folder).json();
        assertThat(as(bert, "pkg list").out()).contains("tools/cc").doesNotContain("toolshed");
        assertThat(as(bert, "pkg dirs").out()).contains("tools").doesNotContain("toolshed");
    }

    @Test
    void revokingEndsAnOpenStream() {
        String follower = token("follower", "write:spool:news");
        try (Waybill client = Secured.client(follower)) {
            client.spool("news").put(Message.of("first"));
            CompletableFuture<Void> delivered = new CompletableFuture<>();
            CompletableFuture<Void> replay =
                    client.spool("news").async().replay(Replay.all().following(), delivery -> delivered.complete(null));
            delivered.join();
            as(SECRET, "token revoke follower").json();
            assertThatThrownBy(replay::join).hasMessageContaining("has been revoked");
            assertThatThrownBy(() -> client.spool("news").show()).hasMessageContaining("BadToken");
        }
    }

    @Test
    void aMemberNeedsTheRightToWriteAndGoesWithItsToken() {
        as(SECRET, "cluster create ring a --timeout 1s").json();
        String member = token("member", "write:cluster:ring");
        EceSettings settings =
                EceSettings.member("ring", "a", List.of(NODE.ece())).withTls(CA);
        Map.of(
                        "",
                        "NoToken",
                        "wb_wrong",
                        "BadToken",
                        token("elsewhere", "admin:cluster:other", "read:cluster"),
                        "Forbidden")
                .forEach((token, error) -> assertThatThrownBy(
                                () -> EcePlugin.load().setup(EcePlugin.Mode.MASTER, settings.withToken(token)))
                        .hasMessageContaining(error));

        EcePlugin plugin = EcePlugin.load();
        try {
            plugin.setup(EcePlugin.Mode.MASTER, settings.withToken(member));
            Shared.eventually(
                    () -> assertThat(as(member, "audit log cluster --key ring").json())
                            .extracting(event -> event.text("type") + " " + event.text("principal"))
                            .contains("MemberJoined member"));
            as(SECRET, "token revoke member").json();
            Shared.eventually(() -> assertThat(
                            as(SECRET, "cluster show ring").json().get(0).list("nodes", String.class))
                    .isEmpty());
        } finally {
            plugin.cleanup();
        }
    }

    @Test
    void aCacheReadsAndWritesAsItsTokenAllowsAndGoesWithIt() throws IOException {
        as(SECRET, "fs create docs").json();
        Map.of("", "NoToken", "wb_wrong", "BadToken", token("stranger", "admin:fs:other"), "Forbidden")
                .forEach(
                        (token, error) -> assertThatThrownBy(() -> visit(token)).hasMessageContaining(error));

        Files.writeString(Files.createDirectory(folder.resolve("desk")).resolve("note"), "one");
        as(token("author", "write:fs:docs"), "fs sync docs %s --once", folder.resolve("desk"))
                .json();
        String viewer = token("viewer", "read:fs:docs");
        Path copy = Files.createDirectory(folder.resolve("copy"));
        as(viewer, "fs sync docs %s --once", copy).json();
        assertThat(copy.resolve("note")).hasContent("one");
        Files.writeString(copy.resolve("more"), "two");
        as(viewer, "fs sync docs %s --once", copy).refused(1, "write:fs:docs");

        try (NodeConnection open = visit(viewer)) {
            as(SECRET, "token revoke viewer").json();
            Shared.eventually(() -> assertThatThrownBy(() -> open.read(List.of()))
                    .hasMessageContaining("ConnectionLost")
                    .hasMessageContaining("has been revoked"));
        }
    }

    @Test
    void theHubLetsInOnlyCertificatesThatItKnows() throws IOException {
        Tls known = Tls.showing(FOLDER.resolve("mux.crt"), FOLDER.resolve("mux.key"))
                .trusting(Pem.certificates(CA));
        Path socket = folder.resolve("mux.sock");
        try (MuxDaemon mux = new MuxDaemon(
                        new Mux.Settings(
                                "vic", "one", "", "127.0.0.1:" + NODE.hub().getPort(), 0),
                        socket,
                        1 << 20,
                        known,
                        note -> {});
                Mid mid = Mid.serving(socket, 1, request -> ObjectResponse.of("hello".getBytes(UTF_8)))) {
            mux.connected().join();
            Shared.eventually(() -> assertThat(as(
                                    SECRET,
                                    "imip get --type user --identifier %s --certificate %s --key %s",
                                    "vic moeps bert",
                                    FOLDER.resolve("mux.crt"),
                                    FOLDER.resolve("mux.key"))
                            .out())
                    .contains("hello"));
            assertThat(mid.whenClosed()).isNotDone();
        }

        Pem.create("mux", List.of(), folder.resolve("own.crt"), folder.resolve("own.key"));
        Tls unknown = Tls.showing(folder.resolve("own.crt"), folder.resolve("own.key"))
                .trusting(Pem.certificates(CA));
        for (Tls refused : List.of(unknown, Tls.NONE)) {
            assertThatThrownBy(() -> Mid.asking(NODE.hub(), refused.context().orElse(null)))
                    .isInstanceOfAny(IOException.class, ImipException.class);
        }
        try (Socket without = TlsTrust.secure(
                TlsTrust.in(CA),
                new Socket(InetAddress.getLoopbackAddress(), NODE.hub().getPort()),
                "127.0.0.1")) {
            assertThatThrownBy(() -> without.getInputStream().read()).isInstanceOf(IOException.class);
        }
        as(SECRET, "imip get --identifier vic").refused(1, "NoCertificate");
    }

    @Test
    void aClientChecksTheCertificateAndItsHostName() throws IOException {
        try (Waybill client = Waybill.builder(Secured.URL)
                .authorities(FOLDER.resolve("mux.crt"))
                .build()) {
            assertThatThrownBy(() -> client.spool("any").show()).hasMessageContaining("the CA file");
        }
        try (Socket plain =
                new Socket(InetAddress.getLoopbackAddress(), NODE.ece().getPort())) {
            assertThatThrownBy(() -> TlsTrust.secure(TlsTrust.in(CA), plain, "foreign.example"))
                    .hasMessageContaining("foreign.example");
        }
        new Cli(NODE).run("status --ca %s", folder.resolve("none")).refused(1, "there is no such file");
    }

    @Test
    void aClientMovesOnWhenItsNodeGoes() throws IOException {
        FaultyProxy first = new FaultyProxy(Secured.URL.getPort());
        URI gone = URI.create("https://127.0.0.1:" + first.port());
        try (Waybill client = Waybill.builder(List.of(gone, Secured.URL))
                .authorities(CA)
                .token(SECRET)
                .build()) {
            try (first) {
                assertThat(client.spool("moving").put(Message.of("one"))).isEqualTo(1);
            }
            assertThat(client.spool("moving").put(Message.of("two"))).isEqualTo(2);
        }
        assertThat(new Cli(NODE)
                        .one("spool show moving --server %s --ca %s --token %s", gone + "," + Secured.URL, CA, SECRET)
                        .number("lastSeq"))
                .isEqualTo(2);
    }

    private static NodeConnection visit(String token) throws IOException {
        return NodeConnection.visit(new RemoteFileset(
                "docs",
                () -> TlsTrust.secure(
                        TlsTrust.in(CA),
                        new Socket(InetAddress.getLoopbackAddress(), NODE.ece().getPort() + 1),
                        "127.0.0.1"),
                token));
    }

    @Test
    void aRouteNeedsTheRightToBothEndsAndAWorkerOnlyToItsSpool() {
        String near = token("near", "admin:spool:ends-a");
        String far = token("far", "admin:spool:ends-b");
        as(near, "spool put ends-a one").json();

        as(near, "spool route ends-a --to ends-b").refused(1, "write:spool:ends-b");
        as(far, "spool route ends-a --to ends-b").refused(1, "spool:ends-a");
        as(far, "spool take ends-a g").refused(1, "write:spool:ends-a");
        assertThat(as(near, "spool routes ends-a").json()).isEmpty();

        as(token("both", "admin:spool:ends-"), "spool route ends-a --to ends-b").json();
        Shared.eventually(() -> assertThat(as(far, "spool take ends-b g").json())
                .extracting(job -> job.text("body"))
                .containsExactly("one"));
    }

    @Test
    void aDoorTakesATokenAsAPasswordAndTheApiDoesNot() throws IOException {
        String password = "Authorization: Basic "
                + Base64.getEncoder().encodeToString(("anyone:" + token("visitor", "read:imip")).getBytes(UTF_8));

        assertThat(send("GET /hub/object/nobody/x", "", "", password).body()).contains("NoServer");
        assertThat(send("GET /hub/object/nobody/x?requester=a", "", "", password)
                        .body())
                .contains("comes from the token");
        assertThat(send("GET /v1/imip/stats", "", "", password).body()).contains("NoToken");
    }

    @Test
    void webDavKeepsATokenToItsFilesetsAndALockToItsHolder() throws IOException {
        for (String fileset : List.of("dav-ours", "dav-theirs")) {
            as(SECRET, "fs create " + fileset).json();
            assertThat(send("PUT /dav/" + fileset + "/a", SECRET, "of " + fileset)
                            .status())
                    .isEqualTo(201);
        }
        String writer = token("dav-writer", "write:fs:dav-ours");
        String password =
                "Authorization: Basic " + Base64.getEncoder().encodeToString(("anyone:" + writer).getBytes(UTF_8));

        assertThat(send("GET /dav/dav-ours/a", "", "", password).body()).isEqualTo("of dav-ours");
        assertThat(send("GET /dav-at/2200-01-01T00:00:00Z/dav-ours/a", writer, "")
                        .body())
                .isEqualTo("of dav-ours");
        assertThat(send("GET /dav-at/2200-01-01T00:00:00Z/dav-theirs/a", writer, "")
                        .status())
                .isEqualTo(403);
        for (String list : List.of("GET /dav/", "PROPFIND /dav", "PROPFIND /dav-at/2200-01-01T00:00:00Z/")) {
            assertThat(send(list, writer, "", "Depth: 1").body())
                    .contains("dav-ours")
                    .doesNotContain("dav-theirs");
        }
        assertThat(send("MOVE /dav/dav-ours/a", writer, "", "Destination: /dav/dav-theirs/a")
                        .status())
                .isEqualTo(502);

        String lock = send(
                        "LOCK /dav/dav-ours/a",
                        writer,
                        "<lockinfo xmlns='DAV:'><lockscope><exclusive/></lockscope><locktype><write/></locktype></lockinfo>")
                .body()
                .replaceFirst("(?s).*(opaquelocktoken:[^<]*).*", "<$1>");
        String rival = token("dav-rival", "write:fs:dav-ours");
        assertThat(send("PUT /dav/dav-ours/a", rival, "x", "If: (" + lock + ")").status())
                .isEqualTo(423);
        assertThat(send("UNLOCK /dav/dav-ours/a", rival, "", "Lock-Token: " + lock)
                        .status())
                .isEqualTo(403);
        assertThat(send("PUT /dav/dav-ours/a", writer, "x", "If: (" + lock + ")")
                        .status())
                .isEqualTo(204);
        assertThat(send("UNLOCK /dav/dav-ours/a", token("dav-admin", "admin:fs:dav-ours"), "", "Lock-Token: " + lock)
                        .status())
                .isEqualTo(204);
        Shared.eventually(
                () -> assertThat(as(SECRET, "audit log fs --key dav-ours").json())
                        .extracting(event -> event.text("type") + " " + event.text("principal"))
                        .endsWith("LockGranted dav-writer", "Modified dav-writer", "LockReleased dav-admin"));
    }
}
