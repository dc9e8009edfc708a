package io.waybill.ops.system.spool;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Waybill;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Tag("interop")
class RestoredLinkTest {
    @Test
    @Timeout(value = 10, unit = TimeUnit.MINUTES)
    void bothSitesWarnAndEachMessageIsThereOnce() throws IOException {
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
            shore.json("spool put orders delivered --network ship");
            Shared.eventually(
                    () -> assertThat(shore.one("link list").number("backlog")).isZero());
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
            Shared.eventually(() ->
                    assertThat(ship.one("spool replay orders").text("body")).isEqualTo("delivered"));
            String warning = ship.one("link list").text("warning");
            assertThat(warning).contains("ship was restored at 2", "from a backup of 2", "shore sends again");
            assertThat(shore.one("link list").text("warning")).isEqualTo(warning);
            assertThat(shore.run("link list").out()).contains(warning);
            for (String site : List.of("ship", "shore")) {
                Shared.eventually(() -> assertThat(sites.node(site).data().resolve("logs/waybill.log"))
                        .content()
                        .contains(warning));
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
}
