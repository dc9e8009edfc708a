package io.waybill.ops.system.spool;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Greeting;
import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Receipt;
import io.waybill.client.Waybill;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.RawLink;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Tag("interop")
class RestoredLinkTest {
    @Test
    @Timeout(value = 10, unit = TimeUnit.MINUTES)
    void bothSitesWarnAndOnlyTrueRepeatsAreDropped() throws IOException {
        try (NodePlayground playground = new NodePlayground();
                LinkedSites sites = new LinkedSites(playground, List.of("ship", "shore"), site -> List.of())) {
            sites.setDown(true);
            sites.start();
            NodeProcess node = sites.node("ship");
            Cli ship = new Cli(node);
            Cli shore = new Cli(sites.node("shore"));
            Path backup = playground.folder().resolve("backup");
            ship.json("spool put log waited --network shore");
            ship.json("backup %s", backup);
            assertThat(ship.one("link list").get("warning")).isNull();

            sites.setDown(false);
            ship.json("spool put log later --network shore");
            awaitLog(sites, "waited", "later");
            markAnHourAhead(sites);
            sites.setDown(true);
            node.kill();
            FileOperations.delete(node.data());
            Cli.finish(ship.start(
                            "restore %s --data %s --port %s --json",
                            backup, node.data(), node.url().getPort()))
                    .json();
            node.start();
            ship.json("spool put log new --network shore");
            ship.json("spool put own looped --network local");
            sites.setDown(false);

            awaitLog(sites, "waited", "later", "new");
            String warning = ship.one("link list").text("warning");
            assertThat(warning).contains("ship was restored at 2", "from a backup of 2", "At shore", "--key ship");
            assertThat(shore.one("link list").text("warning")).isEqualTo(warning);
            assertThat(shore.run("link list").out()).contains(warning);
            for (String site : List.of("ship", "shore")) {
                assertThat(Files.readString(sites.node(site).data().resolve("logs/waybill.log")))
                        .contains(warning);
            }
            Shared.eventually(() -> assertThat(ship.json("spool replay own")).hasSize(1));
        }
    }

    private static void awaitLog(LinkedSites sites, String... texts) {
        try (Waybill shore = Waybill.connect(sites.node("shore").url())) {
            Shared.eventually(() -> {
                assertThat(new Cli(sites.node("ship")).one("link list").number("backlog"))
                        .isZero();
                assertThat(Inbox.texts(shore.spool("log"))).containsExactly(texts);
            });
        }
    }

    /** Speaks for the ship as it would with a fast clock: an expired message moves the shore's mark past the present. */
    private static void markAnHourAhead(LinkedSites sites) throws IOException {
        String incarnation = new Cli(sites.node("ship")).one("status").text("siteId");
        sites.setDown(true);
        try (RawLink link = new RawLink(sites.node("shore").linkPort())) {
            link.greet(2, new Greeting("ship", "shore", incarnation, "fast"));
            Parcel ahead = new Parcel(new Position(Instant.now().plusSeconds(3600), 3L), null);
            assertThat(link.ask(new Shipment(List.of(new Consignment("log", null, List.of(ahead))))))
                    .isEqualTo(new Receipts(List.of(new Receipt(3L, null))));
        }
    }
}
