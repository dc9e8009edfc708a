package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Shared.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Browser;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Secured;
import io.waybill.ops.system.Trees;
import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.openqa.selenium.Keys;

/** The console in a real browser, on a node of its own. Each page is first seen empty, and then fills without a reload. */
@Tag("interop")
class ConsoleTest {
    private static final String MARKUP = "<img src=x onerror=alert(1)><b>&amp;";

    private static NodePlayground playground;
    private static NodeProcess node;
    private static Cli cli;
    private static Browser browser;

    @BeforeAll
    static void start() throws IOException {
        playground = new NodePlayground();
        node = playground.node("console").start();
        cli = new Cli(node);
        browser = new Browser();
    }

    @AfterAll
    static void stop() {
        playground.close();
        browser.close();
    }

    @AfterEach
    void nothingWentWrongOrLeftTheNode() {
        assertThat(browser.complaints()).isEmpty();
        assertThat(
                        browser.evaluate(
                                "performance.getEntriesByType('resource').every(call => call.name.startsWith(location.origin))"))
                .isEqualTo(true);
        assertThat(browser.evaluate("document.querySelectorAll('main img, main b').length"))
                .isEqualTo(0L);
    }

    @Test
    void aSpoolIsDrawnSearchedPagedAndAudited() throws IOException {
        browser.open(node, "spools").shows("waybill spool put orders hello").inspect("empty");
        cli.feed(
                IntStream.rangeClosed(1, 80)
                        .mapToObj(number -> "order " + number + "\n")
                        .collect(Collectors.joining()),
                "spool put orders --lines -");
        cli.json("spool pointer orders --replay 50");
        cli.json("spool pointer orders --checkpoint 20");
        cli.json("spool put orders %s --key 1=55 --sender %s", MARKUP, MARKUP);
        cli.json("spool put %s x", MARKUP);
        browser.shows(MARKUP)
                .inspect("spools")
                .click("orders")
                .shows("old 1 to 19", "checkpoint 20", "replayable 21 to 50", "new 51 to 81", "order 50")
                .inspect("spool");
        browser.click("Next page")
                .shows("order 51", MARKUP)
                .type("/")
                .type("1=50..", Keys.ENTER)
                .lacks("order 51")
                .shows(MARKUP);
        browser.open(node, "spools?name=orders&seq=9..x").shows("BadRange");
        browser.click("Audit trail").shows("MessageSpooled").click("Next page").shows("CheckpointPointerMoved");
        browser.click("State then")
                .shows("\"lastSeq\": 81")
                .inspect("audit")
                .open(node, "audit?service=spool&principal=nobody")
                .shows("No further event matches");

        cli.json("spool checkpoint orders state --prepend --seq 1..10");
        browser.open(node, "spools?name=orders").shows("replayable 11 to 50", "new 51 to 81", "checkpoint 82");
    }

    @Test
    void aGroupShowsItsCountsAndItsDeadLettersCanBeRedriven() throws IOException {
        cli.feed(MARKUP + "\nsecond\nthird\n", "spool put jobs --lines -");
        cli.json("spool route jobs --to copies --subject far/#");
        List<Fields> taken = cli.json("spool take jobs %s --count 2", MARKUP);
        cli.json("spool bury jobs %s %s --error %s", MARKUP, taken.get(0).text("receipt"), "no crates left");
        browser.open(node, "spools?name=jobs")
                .shows("Groups", "local:copies", "far/#")
                .inspect("groups");
        browser.open(node, "spools?name=jobs&group=" + URLEncoder.encode(MARKUP, UTF_8))
                .shows("Age of the oldest", "no crates left", MARKUP)
                .inspect("group")
                .click("Redrive all")
                .shows("Give 1 dead letter all their tries again?")
                .click("Redrive all")
                .shows("No message has been given up");
        assertThat(cli.one("spool groups jobs").number("waiting")).isEqualTo(2);
        browser.open(node, "spools");
        cli.json("spool remove jobs --force");
    }

    @Test
    void aLockIsBrokenOnlyAfterConfirmation() throws IOException {
        browser.open(node, "packages").shows("waybill pkg create", "following");
        cli.json("pkg mkdir tools");
        cli.json("pkg create tools/cc --key %s", MARKUP);
        cli.json(
                "pkg ship tools/cc --key %s --from %s",
                MARKUP, Trees.sample(playground.folder().resolve("cc")));
        browser.shows(MARKUP)
                .inspect("packages")
                .click("tools/cc")
                .shows("Current version")
                .click("Break lock")
                .shows("loses the lock")
                .inspect("package")
                .type(Keys.ESCAPE);
        assertThat(cli.one("pkg show tools/cc").has("owner")).isTrue();
        browser.lacks("loses the lock")
                .click("Break lock")
                .shows("loses the lock")
                .click("Break lock")
                .shows("nobody");
        assertThat(cli.one("pkg show tools/cc").has("owner")).isFalse();
    }

    @Test
    void theHubShowsItsServersAndIsCleaned() throws IOException {
        browser.open(node, "hub").shows("waybill imip mux");
        Path socket = playground.folder().resolve("mux");
        List<Process> servers = List.of(
                cli.serve("imip mux --deployment vic --socket %s", socket),
                cli.serve("imip mid --socket %s --exec date --cache-for 1h", socket));
        try {
            eventually(() -> cli.json("imip get --identifier %s", "vic page"));
            cli.json("imip get --identifier %s", "vic page");
            browser.lacks("waybill imip mux")
                    .shows("vic", "1 of ")
                    .inspect("hub")
                    .type("/")
                    .type("*", Keys.ENTER)
                    .shows("Every cache drops")
                    .click("Clean");
            eventually(() -> assertThat(cli.one("imip stats").number("entries")).isZero());
            browser.lacks("Every cache drops");
        } finally {
            servers.forEach(Process::destroyForcibly);
        }
    }

    @Test
    void aClusterHasATimelineAndTheOverviewSaysWhatIsStuck() throws IOException {
        browser.open(node, "clusters").shows("waybill cluster create");
        cli.json("cluster create store a b c");
        Process first = cli.serve("cluster join store a");
        try {
            cli.serve("cluster join store b").destroyForcibly();
            browser.click("store")
                    .shows("a joined", "b lost its connection", "2 of 3")
                    .inspect("cluster");
            browser.type("1")
                    .shows("Needs attention", "1 of 3 nodes are members", "Commands here")
                    .inspect("overview");
            Object before = browser.evaluate("getComputedStyle(document.body).backgroundColor");
            browser.click("Light or dark").inspect("dark");
            assertThat(browser.evaluate("getComputedStyle(document.body).backgroundColor"))
                    .isNotEqualTo(before);
            browser.click("Light or dark");
        } finally {
            first.destroyForcibly();
        }
    }

    @Test
    void aConflictIsResolved() throws IOException {
        browser.open(node, "folders").shows("waybill fs create");
        cli.json("fs create docs");
        for (String who : List.of("anna", "bert")) {
            cli.json(
                    "fs sync docs %s --once",
                    Trees.write(playground.folder().resolve(who), MARKUP, who).getParent());
        }
        browser.click("docs")
                .shows("name/name", MARKUP, "1 record behind")
                .inspect("fileset")
                .click("Keep other")
                .shows("takes the place")
                .click("Keep other")
                .shows("There are none");
        cli.json("fs sync docs %s --once", playground.folder().resolve("anna"));
        assertThat(Trees.of(playground.folder().resolve("anna"))).isEqualTo(Map.of(MARKUP, "bert"));
    }

    @Test
    void aSecuredNodeAsksForATokenAndHoldsItToItsRights() {
        Secured.as(Secured.SECRET, "spool put shown.console x").json();
        Secured.as(Secured.SECRET, "spool put hidden.console x").json();
        Secured.as(Secured.SECRET, "spool advise hidden.console --max-messages 1")
                .json();
        browser.open(Secured.URL, "spools")
                .shows("NoToken")
                .type("/")
                .type(Secured.token("console", "read:spool:shown.", "read:imip"), Keys.ENTER)
                .shows("shown.console")
                .lacks("hidden.console");
        browser.type("4")
                .shows("Clean the cache")
                .type("/")
                .type("*", Keys.ENTER)
                .shows("Every cache drops")
                .click("Clean")
                .shows("Forbidden")
                .type(Keys.ESCAPE);
        browser.lacks("Forbidden").click("Overview").shows("Nothing is stuck").lacks("hidden.console");
        browser.click("Sign out").shows("NoToken");
    }
}
