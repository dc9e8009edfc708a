package io.waybill.ops.system.fleet;

import static io.waybill.ops.system.Shared.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Waybill;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.lab.rig.ShiftedProcessClock;
import io.waybill.ops.process.FaultyProxy;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Covers what only real nodes show: keys, TLS, ports and backups. Each test goes through many steps, since a node is slow to start. */
@Timeout(value = 10, unit = TimeUnit.MINUTES)
class FleetTest {
    private NodePlayground playground;

    @BeforeEach
    void open() throws IOException {
        playground = new NodePlayground();
    }

    @AfterEach
    void close() {
        playground.close();
    }

    private static String invite(Cli parent, String name, int port, String flags) {
        return parent.one("site invite %s --address 127.0.0.1:%s" + flags, name, port)
                .text("invitation");
    }

    private static void awaitBodies(Cli site, String spool, String... bodies) {
        eventually(() -> assertThat(site.json("spool replay %s", spool))
                .extracting(line -> line.text("body"))
                .containsExactly(bodies));
    }

    private static void awaitError(Cli site, String other, String error) {
        eventually(() -> assertThat(site.one("site show %s", other).get("lastError"))
                .asString()
                .contains(error));
    }

    @Test
    void aVesselJoinsFollowsTheOfficeIsRestoredIsReplacedAndIsRetired() throws IOException {
        NodeProcess officeNode = playground.node("office", "--site", "office");
        NodeProcess spareNode = playground.node("spare");
        NodeProcess.startAll(List.of(officeNode, spareNode));
        Cli office = new Cli(officeNode);
        Cli spare = new Cli(spareNode);
        int port = officeNode.linkPort();
        spare.run("site invite other --address 127.0.0.1:1").refused(1, "NoSiteName");
        assertThat(NodeProcess.isFree(port)).isTrue();

        try (FaultyProxy oldLine = new FaultyProxy(port)) {
            oldLine.setDown(true);
            String line = invite(office, "aurora", oldLine.port(), " --tag vessels");
            office.one("site allow tag:vessels write:spool:reports");
            NodeProcess auroraNode = playground.node("aurora", "--join", line).start();
            Cli aurora = new Cli(auroraNode);
            aurora.one("spool put reports early --network office");
            assertThat(aurora.one("site show office").text("state")).isEqualTo("invited");
            oldLine.setDown(false);
            awaitBodies(office, "reports", "early");
            assertThat(office.one("site list"))
                    .returns("joined", row -> row.text("state"))
                    .returns(true, row -> row.flag("up"));

            spare.run("site join %s", line).refused(1, "InvitationUsed");
            spare.run("site join %s", line.substring(0, 99)).refused(1, "BadInvitation");
            assertThat(spare.json("site list")).isEmpty();
            assertThat(office.run("audit log site --key @roster --json").out())
                    .contains("SiteInvited", "SiteJoined")
                    .doesNotContain(line);

            office.one("site address 127.0.0.1:%s", port);
            eventually(() -> assertThat(aurora.one("site show office").list("addresses", String.class))
                    .hasSize(2));
            oldLine.setDown(true);
            eventually(() -> assertThat(aurora.one("site show office").list("addresses", String.class))
                    .containsExactly("127.0.0.1:" + port));

            restore(officeNode, auroraNode);
            aurora.one("spool put reports restored --network office");
            awaitBodies(office, "reports", "early", "restored");

            office.one("site address 127.0.0.1:%s 127.0.0.1:%s", port, oldLine.port());
            eventually(() -> assertThat(aurora.one("site show office").list("addresses", String.class))
                    .hasSize(2));
            assertThat(aurora.one("site join %s", line).flag("up")).isTrue();
            String second = invite(office, "aurora", port, " --replace");
            assertThat(office.run("doctor").out()).doesNotContain("LinkDown");
            office.run("site join %s", second).refused(1, "use it at aurora");
            office.run(
                            "up --data %s --site auroro --join %s",
                            playground.folder().resolve("slip"), second)
                    .refused(2, "is for aurora");
            awaitError(aurora, "office", "SiteReplaced");
            office.one("spool put orders waited --network aurora");
            spare.one("spool put own kept");
            assertThat(spare.one("site join %s", second))
                    .returns("parent", row -> row.text("role"))
                    .returns(true, row -> row.flag("up"));

            awaitBodies(spare, "orders", "waited");
            awaitBodies(spare, "own", "kept");
            spare.run("site join %s", invite(office, "borealis", port, "")).refused(1, "WrongName");

            assertThat(office.one("site retire aurora --force").text("state")).isEqualTo("retired");
            awaitError(spare, "office", "SiteRetired");
            assertThat(office.json("audit verify")).allMatch(result -> result.number("differences") == 0);
        }
    }

    private void restore(NodeProcess... nodes) throws IOException {
        for (NodeProcess node : nodes) {
            Path backup = playground.folder().resolve(node.data().getFileName() + "-backup");
            Cli cli = new Cli(node);
            cli.json("backup %s", backup);
            node.kill();
            FileOperations.delete(node.data());
            Cli.finish(cli.start(
                            "restore %s --data %s --port %s --json",
                            backup, node.data(), node.url().getPort()))
                    .json();
        }
        NodeProcess.startAll(List.of(nodes));
    }

    @Tag("interop")
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void anEqualJoinsWithItsBacklogAndAClockYearsBehindOnThePortOfTheOtherEquals(boolean withKeys) throws IOException {
        List<String> names = List.of("shore", "ship", "other");
        Path credentials = playground.folder().resolve("credentials");
        try (LinkedSites sites = new LinkedSites(
                playground, names, site -> withKeys ? List.of("--credentials", credentials.toString()) : List.of())) {
            Cli shore = new Cli(sites.node("shore"));
            Cli ship = new Cli(sites.node("ship"));
            Cli other = new Cli(sites.node("other"));
            names.forEach(site -> shore.one("link credentials %s --to %s", site, credentials));
            new ShiftedProcessClock(
                            playground.folder().resolve("clock"),
                            sites.node("ship").process())
                    .setOffset(Duration.ofDays(-9 * 365));
            sites.start();
            try (Waybill client = Waybill.connect(sites.node("ship").url())) {
                assertThat(Instant.parse(client.api().get("/v1/status").text("started")))
                        .isBefore(Instant.now().minus(Duration.ofDays(3000)));
            }
            int port = sites.node("shore").linkPort();
            invite(other, "somebody", sites.node("other").linkPort(), "");
            ship.run("site join %s", invite(shore, "ship", sites.node("other").linkPort(), ""))
                    .refused(1, "WrongParent");
            ship.one("spool put log equal --network shore");
            awaitBodies(shore, "log", "equal");

            sites.setDown(true);
            ship.one("spool put log child --network shore");
            shore.one("spool put log parent --network ship");
            ship.one("site join %s", invite(shore, "ship", port, ""));
            awaitBodies(ship, "log", "parent");
            eventually(() -> assertThat(ship.run("link list").out()).contains("Held for log at shore: Forbidden"));
            shore.one("site allow ship write:spool:log");
            awaitBodies(shore, "log", "equal", "child");

            sites.lines().iterator().next().setDown(false);
            other.one("spool put log other --network shore");
            awaitBodies(shore, "log", "equal", "child", "other");
            shore.one("site retire other");
            awaitError(other, "shore", "SiteRetired");
        }
    }
}
