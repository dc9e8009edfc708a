package io.waybill.ops.system.released;

import static io.waybill.ops.system.Released.FORMAT_2;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.hivemq.client.mqtt.MqttClient;
import com.hivemq.client.mqtt.MqttGlobalPublishFilter;
import com.hivemq.client.mqtt.mqtt5.Mqtt5BlockingClient;
import io.waybill.client.Fields;
import io.waybill.intermezzo.mount.FilesetMount;
import io.waybill.intermezzo.mount.MountCache;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.SampleSite;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.Trees;
import java.io.IOException;
import java.io.Reader;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.io.TempDir;

/** Starts on the data folder of a release-2 node that was killed under load, and connects all that belongs to it. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class SecondReleaseTest {
    private final Properties facts = new Properties();
    private NodePlayground playground;
    private Path folder;
    private NodeProcess oslo;
    private NodeProcess bergen;
    private Cli cli;

    @BeforeAll
    void start() throws IOException {
        try (Reader reader = Files.newBufferedReader(FORMAT_2.file("facts.properties"))) {
            facts.load(reader);
        }
        playground = new NodePlayground();
        folder = FORMAT_2.unpack("credentials", playground.folder());
        oslo = site("oslo").withMqtt();
        bergen = site("bergen", "--config", folder.resolve("access/node.conf").toString());
        writeNetworks("oslo", "oslo A:127.0.0.1/%d 0\nbergen 0\n".formatted(oslo.linkPort()));
        writeNetworks("bergen", "oslo 0\nbergen A:127.0.0.1/%d 0\n".formatted(bergen.linkPort()));
        cli = new Cli(oslo.start());
    }

    private NodeProcess site(String name, String... more) throws IOException {
        FORMAT_2.unpack(name, folder);
        List<String> options = Cli.words(
                "--site %s --networks %s --credentials %s",
                name, folder.resolve(name + ".networks"), folder.resolve("credentials/" + name));
        return playground.node(
                name, Stream.concat(options.stream(), Stream.of(more)).toArray(String[]::new));
    }

    private void writeNetworks(String site, String lines) throws IOException {
        Files.writeString(folder.resolve(site + ".networks"), "7423\n" + lines);
    }

    @AfterAll
    void stop() {
        playground.close();
    }

    @Test
    @Order(1)
    void everyAcknowledgedWriteIsThereOnceAndTheAuditIsClean(@TempDir Path work) throws IOException {
        KilledUnderLoad.assertEveryWriteIsThere(FORMAT_2, oslo);
        SampleSite.check(cli, work);
        cli.run("audit state spool orders --at 2020-01-01").refused(1, "Pruned");
    }

    @Test
    @Order(2)
    void aGroupHasItsLeaseItsDeadLetterAndItsWaitingMessage() {
        checkGroup(cli);
    }

    private void checkGroup(Cli at) {
        at.json("spool ack jobs packers %s", facts.getProperty("receipt"));
        assertThat(at.one("spool dead jobs packers"))
                .returns("dead", letter -> letter.text("body"))
                .returns("no such customer", letter -> letter.text("error"));
        assertThat(bodies(at.json("spool take jobs packers --count 10")))
                .contains("waiting")
                .doesNotContain("done", "dead", "leased", "cancelled");
        assertThat(at.run("spool inquire jobs 5 --json").out()).containsIgnoringCase("cancelled");
    }

    @Test
    @Order(3)
    void mqttSessionsGetWhatWaitedForThemAndTheWillGoesOut() throws InterruptedException {
        for (String session : List.of("logger", "pod")) {
            assertThat(receive(session, null, 3)).as(session).containsExactlyInAnyOrder("4.5", "12", "open");
        }
        assertThat(receive("new", "deck/temperature", 1)).containsExactly("4.5");
        Shared.eventually(
                () -> assertThat(bodies(cli.json("spool replay mqtt"))).contains("gone"));
    }

    private List<String> receive(String session, String filter, int count) throws InterruptedException {
        Mqtt5BlockingClient client = MqttClient.builder()
                .identifier(session)
                .serverAddress(oslo.mqtt())
                .useMqttVersion5()
                .buildBlocking();
        try (Mqtt5BlockingClient.Mqtt5Publishes publishes = client.publishes(MqttGlobalPublishFilter.ALL)) {
            assertThat(client.connectWith().cleanStart(false).send().isSessionPresent())
                    .isEqualTo(filter == null);
            if (filter != null) {
                client.subscribeWith().topicFilter(filter).send();
            }
            List<String> payloads = new ArrayList<>();
            while (payloads.size() < count) {
                payloads.add(new String(publishes.receive().getPayloadAsBytes(), UTF_8));
            }
            client.disconnect();
            return payloads;
        }
    }

    /** The lock has run out by now, so it is looked for in the history. */
    @Test
    @Order(4)
    void aFileHasItsPropertyAndHadItsLock() throws IOException, InterruptedException {
        HttpRequest request = HttpRequest.newBuilder(URI.create(oslo.url() + "/dav/docs/plan.docx"))
                .method("PROPFIND", HttpRequest.BodyPublishers.noBody())
                .header("Depth", "0")
                .build();
        assertThat(HttpClient.newHttpClient()
                        .send(request, HttpResponse.BodyHandlers.ofString())
                        .body())
                .contains(">green<");
        assertThat(cli.run("audit log fs --key docs --json").out())
                .contains(facts.getProperty("lock").replaceAll("<.*:|>", ""));
    }

    @Test
    @Order(5)
    void aSyncedFolderAndAMountsCacheSendTheirWorkAsTheReplicasThatTheyWere(@TempDir Path work) throws IOException {
        Path synced = FORMAT_2.unpack("caches", work).resolve("synced");
        Path cache = FilesetMount.stateOf(work.resolve("cache"), "docs");
        String mount = Journals.keepAtHome(cache);
        assertThat(MountCache.send(cache, "docs", oslo.folders()).getReplica()).isEqualTo(mount);
        String replica = Journals.keepAtHome(synced.resolve(".waybill"));
        assertThat(cli.one("fs sync docs %s --once", synced).text("replica")).isEqualTo(replica);

        cli.json("fs sync docs %s --once", work.resolve("other"));
        assertThat(Trees.of(work.resolve("other")))
                .isEqualTo(Trees.of(synced))
                .doesNotContainKeys("deleted", "moved", "gone")
                .containsAllEntriesOf(Map.of(
                        "edited", "edited offline",
                        "new/file", "made offline",
                        "new/moved", "moved at first",
                        "mounted", "edited on the mount",
                        "made/on-mount", "new on the mount"));
        assertThat(Files.getAttribute(work.resolve("other/private"), "unix:mode"))
                .isEqualTo(0100600);
        assertThat(cli.one("fs conflicts docs").text("path")).isEqualTo("clash");
    }

    @Test
    @Order(6)
    void aReplicaKeepsWhatItHasAndCatchesUp(@TempDir Path work) throws IOException {
        Path replica = FORMAT_2.unpack("replica", work).resolve("replica");
        Object file = Files.getAttribute(replica.resolve("tools/cc/large"), "unix:ino");
        Process process = cli.serve("pkg replica %s", replica);
        try {
            Shared.eventually(
                    () -> assertThat(replica.resolve("tools/web/readme")).hasContent("two"));
        } finally {
            process.destroyForcibly().onExit().join();
        }
        assertThat(replica.resolve("tools/web/run")).isExecutable();
        assertThat(Files.getAttribute(replica.resolve("tools/cc/large"), "unix:ino"))
                .isEqualTo(file);
    }

    @Test
    @Order(7)
    @Tag("interop")
    void theOtherSiteKeepsItsTokensRefusesTheOldFileAndThenExchangesEachWaitingItemOnce() throws IOException {
        cli.json("token init --to %s", folder.resolve("access"));
        String secret = Files.readString(folder.resolve("access/site.secret")).strip();
        bergen.start();
        atBergen(facts.getProperty("token"), "spool put reports local").json();
        atBergen(facts.getProperty("revoked"), "spool list").refused(1, "BadToken");
        Cli.Result imported = atBergen(secret, "link import " + FORMAT_2.file("for-bergen"));
        imported.refused(1, "export it again");

        writeNetworks(
                "bergen",
                "oslo A:127.0.0.1/%d 0\nbergen A:127.0.0.1/%d 0\n".formatted(oslo.linkPort(), bergen.linkPort()));
        bergen.stop();
        bergen.start();
        Shared.eventually(() -> {
            assertThat(bodies(cli.json("spool replay reports"))).containsExactly("delivered", "waiting");
            assertThat(cli.one("link list").number("backlog")).isZero();
            assertThat(oslo.data().resolve("replica/charts/north/chart")).hasContent("second survey");
            assertThat(bergen.data().resolve("replica/tools/web/readme")).hasContent("two");
        });
        assertThat(atBergen(secret, "spool replay hauled").json())
                .extracting(message -> message.bytes("body"))
                .containsExactly("delivered".getBytes(UTF_8), "waiting".getBytes(UTF_8), SampleSite.sparse(300_000, 3));
        assertThat(bodies(atBergen(secret, "spool replay readings").json())).containsExactly("routed");
        assertThat(bodies(atBergen(secret, "spool replay alarms").json())).containsExactly("urgent");
        assertThat(cli.one("site show bergen").list("rights", String.class))
                .containsExactly("write:spool", "write:pkg:charts/", "write:pkg:tools/");
        atBergen(secret, "audit verify").json();
    }

    private Cli.Result atBergen(String token, String words) {
        return cli.run(
                words + " --json --server https://127.0.0.1:%s --ca %s --token %s",
                bergen.url().getPort(),
                folder.resolve("access/node.crt"),
                token);
    }

    @Test
    @Order(8)
    @Tag("interop")
    void theBackupOpens(@TempDir Path work) throws IOException {
        oslo.kill();
        bergen.kill();
        NodeProcess restored = playground.node("restored");
        Cli there = new Cli(restored);
        Cli.finish(there.start(
                        "restore %s --data %s --port %s --json",
                        FORMAT_2.unpack("backup", work).resolve("backup"),
                        restored.data(),
                        restored.url().getPort()))
                .json();
        restored.start();
        SampleSite.check(there, work);
        checkGroup(there);
    }

    private static List<String> bodies(List<Fields> messages) {
        return messages.stream().map(message -> message.text("body")).toList();
    }
}
