package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Browser;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Secured;
import io.waybill.ops.system.Trees;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.openqa.selenium.Keys;

/** What the person on duty does in the console, on a ship whose shore never answers. */
@Tag("interop")
class OnDutyTest {
    private static NodePlayground playground;
    private static NodeProcess node;
    private static Cli cli;
    private static Browser browser;

    @BeforeAll
    static void start() throws IOException {
        playground = new NodePlayground();
        Path networks = Files.writeString(playground.folder().resolve("networks"), "7423\nship 0\nshore 0\n");
        node = playground
                .node("ship", "--site", "ship", "--networks", networks.toString())
                .start();
        cli = new Cli(node);
        browser = new Browser();
    }

    @AfterAll
    static void stop() {
        playground.close();
        browser.close();
    }

    @AfterEach
    void noScriptFailed() {
        assertThat(browser.complaints()).isEmpty();
    }

    /** A time that lies between all that has been done and all that will be. */
    private static Instant moment() {
        Instant moment = Instant.now().plusMillis(20).truncatedTo(ChronoUnit.MILLIS);
        eventually(() -> assertThat(Instant.now()).isAfter(moment.plusMillis(20)));
        return moment;
    }

    @Test
    void whatNeedsAttentionIsFoundBehindTheFirstPagesAndLeadsToItsRemedy(@TempDir Path folder) throws IOException {
        try (Waybill client = Waybill.connect(node.url())) {
            IntStream.range(0, 1100)
                    .mapToObj(at -> client.spool("sensor-" + at).async().put(Message.of("fine")))
                    .toList()
                    .forEach(CompletableFuture::join);
        }
        cli.json("spool put tanks full");
        cli.json("spool advise tanks --max-messages 1");
        cli.json(
                "spool bury tanks pumps %s --error stuck",
                cli.one("spool take tanks pumps").text("receipt"));
        cli.json("spool put readings 4.5 --network shore");
        cli.json("fs create logs");
        for (int day = 0; day < 30; day++) {
            Trees.write(folder, "days/" + day, "calm");
        }
        cli.json("fs sync logs %s --once", folder);
        FileOperations.delete(folder.resolve("days"));
        Process agent = cli.serve("fs sync logs %s", folder);

        browser.open(node, "")
                .shows(
                        "link down",
                        "1 message waiting",
                        "refuses messages",
                        "dead letters",
                        "deletions held",
                        "--allow-mass-delete")
                .shows("Waiting for links\n1\n")
                .inspect("on-duty")
                .click("tanks, group pumps")
                .shows("stuck")
                .click("Redrive all")
                .shows("all their tries again?")
                .click("Redrive all")
                .shows("No message has been given up")
                .click("Overview")
                .shows("Needs attention")
                .lacks("dead letters");
        agent.destroyForcibly().onExit().join();
    }

    /** At 128 kbit/s these take about 2 s, and a browser's six connections need two round trips for them. */
    @Test
    void theFirstPageIsSmall() {
        try (Browser fresh = new Browser()) {
            fresh.open(node, "").shows("Needs attention");
            String files =
                    "performance.getEntriesByType('resource').filter(call => /[.](js|css|svg)$/.test(call.name))";
            assertThat((Long) fresh.evaluate("new Set(" + files + ".map(call => call.name)).size"))
                    .isBetween(5L, 12L);
            assertThat((Long) fresh.evaluate(files + ".reduce((sum, call) => sum + call.transferSize, 0)"))
                    .isBetween(5000L, 30_000L);
        }
    }

    @Test
    void everyServiceIsShownAsItWas() throws IOException {
        cli.json("spool put cargo timber");
        cli.json(
                "spool bury cargo cranes %s --error jammed",
                cli.one("spool take cargo cranes").text("receipt"));
        cli.json("pkg mkdir charts");
        cli.json("pkg create charts/baltic --key navigator --no-remote-check");
        cli.json("cluster create helm a");
        cli.json("fs create crew");
        Process member = cli.serve("cluster join helm a");
        Process mux = cli.serve(
                "imip mux --deployment weather --socket %s", playground.folder().resolve("mux"));
        eventually(() -> assertThat(cli.run("audit log imip").out()).contains("ServerAdded"));
        Instant then = moment();
        mux.destroyForcibly();
        member.destroyForcibly();
        cli.json("spool remove cargo --force");
        cli.json("spool put ballast water");
        cli.json("pkg unlock charts/baltic --key navigator");
        cli.json("cluster delete helm --force");
        cli.json("fs remove crew");

        browser.open(node, "spools?at=" + then).shows("cargo", "the past").lacks("ballast");
        browser.click("cargo")
                .shows("timber")
                .inspect("past")
                .click("cranes")
                .shows("jammed")
                .lacks("Redrive");
        browser.click("Packages")
                .click("charts/baltic")
                .shows("Locked by navigator")
                .lacks("Break lock");
        browser.click("Object hub").shows("weather");
        browser.click("Clusters").click("helm").shows("a is up");
        browser.click("Folders").click("crew").shows("Nobody has synced it yet");
        browser.click("Spools").shows("cargo").click("1 hour back").shows("There are no spools");
        browser.click("Back to now").shows("ballast").lacks("cargo");
        browser.open(node, "spools?at=2200-01-01T00:00:00Z").shows("has not passed");
        browser.open(node, "spools?at=yesterday").shows("must be a time");
    }

    @Test
    void anOldVersionIsDownloadedAndRestored(@TempDir Path folder, @TempDir Path downloads) throws IOException {
        String name = "plan <b>#1? 100%.txt";
        cli.json("fs create plans");
        for (String text : new String[] {"Monday", "Tuesday"}) {
            Trees.write(folder, "2030/" + name, text);
            cli.json("fs sync plans %s --once", folder);
        }

        browser.savingTo(downloads)
                .open(node, "folders?name=plans")
                .click("2030/")
                .shows("plans / 2030", name)
                .inspect("files");
        browser.click(name).shows("created", "edited").inspect("versions").click("Download");
        await().ignoreExceptions()
                .atMost(Duration.ofMinutes(1))
                .untilAsserted(() -> assertThat(Trees.of(downloads).values()).containsExactly("Monday"));
        browser.click("Restore").shows("stays in the history").click("Restore").shows("webdav");

        cli.json("fs sync plans %s --once", folder);
        assertThat(folder.resolve("2030/" + name)).hasContent("Monday");
    }

    @Test
    void aDeletedFileComesBackAsPrivateAsItWas(@TempDir Path folder, @TempDir Path other) throws IOException {
        cli.json("fs create safe");
        Path secret = Trees.write(folder, "keys/master", "1234");
        Files.setPosixFilePermissions(secret, PosixFilePermissions.fromString("rw-------"));
        Files.setPosixFilePermissions(secret.getParent(), PosixFilePermissions.fromString("rwx------"));
        cli.json("fs sync safe %s --once", folder);
        Instant then = moment();
        FileOperations.delete(secret.getParent());
        cli.json("fs sync safe %s --once", folder);

        browser.open(node, "folders?name=safe&path=keys&at=" + then)
                .shows("safe / keys", "master")
                .click("Restore")
                .shows("stays in the history")
                .click("Restore")
                .shows("webdav", "live");

        cli.json("fs sync safe %s --once", other);
        assertThat(other.resolve("keys/master")).hasContent("1234");
        assertThat(Files.getPosixFilePermissions(other.resolve("keys/master")))
                .isEqualTo(PosixFilePermissions.fromString("rw-------"));
        assertThat(Files.getPosixFilePermissions(other.resolve("keys")))
                .isEqualTo(PosixFilePermissions.fromString("rwx------"));
    }

    @Test
    void aReaderWithATokenDownloadsAndCannotRestore(@TempDir Path folder, @TempDir Path downloads) throws IOException {
        Secured.as(Secured.SECRET, "fs create on-duty").json();
        Secured.as(
                        Secured.SECRET,
                        "fs sync on-duty %s --once",
                        Trees.write(folder, "rota", "Anna").getParent())
                .json();

        browser.savingTo(downloads)
                .open(Secured.URL, "folders?name=on-duty&file=rota")
                .shows("NoToken")
                .type("/")
                .type(Secured.token("on-duty", "read:fs:on-duty"), Keys.ENTER)
                .click("Download");
        eventually(() -> assertThat(downloads.resolve("rota")).hasContent("Anna"));
        browser.click("Restore")
                .shows("stays in the history")
                .click("Restore")
                .shows("Forbidden")
                .type(Keys.ESCAPE);
    }
}
