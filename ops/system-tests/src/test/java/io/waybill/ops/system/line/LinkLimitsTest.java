package io.waybill.ops.system.line;

import static io.waybill.ops.system.SharedSites.link;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.SharedSites;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LinkLimitsTest {
    @TempDir
    Path folder;

    private final String name = Shared.freshName();
    private final Cli norway = SharedSites.cli("norway");
    private final Cli sweden = SharedSites.cli("sweden");

    @BeforeEach
    @AfterEach
    void lift() {
        norway.one("link set sweden --rate 0 --daily-bytes 0 --resume");
        SharedSites.heal();
    }

    private void awaitAtSweden(String... bodies) {
        Shared.eventually(() -> assertThat(sweden.json("spool replay %s", name))
                .map(line -> line.text("body"))
                .containsExactly(bodies));
    }

    @Test
    void aPauseHoldsBothDirectionsAndBothEndsSaySo() {
        assertThat(norway.one("link set sweden --pause").flag("paused")).isTrue();
        Shared.eventually(() -> assertThat(link(sweden, "norway").get("limit")).isEqualTo("paused by norway"));
        norway.one("spool put %s out --network sweden --priority urgent", name);
        sweden.one("spool put %s in --network norway", name);
        // By the time that a third site has a later message, these would have crossed.
        norway.one("spool put %s x --network usa", name);
        Shared.eventually(
                () -> assertThat(link(norway, "usa").number("backlog")).isZero());
        assertThat(List.of(
                        link(norway, "sweden").number("backlog"),
                        link(sweden, "norway").number("backlog")))
                .containsExactly(1L, 1L);
        assertThat(norway.run("doctor").out()).contains("LinkHeldBack");

        norway.one("link set sweden --resume");
        awaitAtSweden("out");
        Shared.eventually(() -> assertThat(norway.json("spool replay %s", name)).hasSize(1));
    }

    @Test
    void pastTheDailyBudgetOnlyUrgentPasses() {
        long sent = link(norway, "sweden").number("sentBytes");
        assertThat(norway.one("link set sweden --daily-bytes 1 --rate 2Mbit").number("rate"))
                .isEqualTo(250_000);
        norway.one("spool put %s usual --network sweden", name);
        norway.one("spool put %s alarm --network sweden --priority urgent", name);
        awaitAtSweden("alarm");
        assertThat(norway.run("link list").out())
                .contains("the daily budget is spent; only urgent messages pass", "held to 2000kbit");
        assertThat(link(norway, "sweden").number("sentBytes")).isGreaterThan(sent);

        norway.one("link set sweden --daily-bytes 1T");
        awaitAtSweden("alarm", "usual");
    }

    @ParameterizedTest
    @CsvSource({
        "link set sweden, 2, --rate",
        "link set sweden --rate 64, 2, BadRate",
        "link set sweden --rate 1kbit, 2, lowest rate",
        "link set sweden --pause --resume, 2, mutually exclusive",
        "link set atlantis --pause, 1, NoSuchSite",
        "link set norway --pause, 1, no link to itself",
        "link export atlantis --to /tmp/nowhere/x, 2, folder that exists",
        "link import /nowhere, 1, CannotRead",
        "spool put x y --priority high, 2, 'urgent, normal or bulk'"
    })
    void whatMakesNoSenseIsRefusedByName(String words, int status, String error) {
        norway.run(words).refused(status, error);
    }

    @Test
    void aFileCarriesMessagesAndPackagesAndAnotherTheAcknowledgements() throws IOException {
        SharedSites.SITES.setDown(true);
        Path tree = Files.createDirectory(folder.resolve("tree"));
        Path photo = Files.write(tree.resolve("photo"), Inbox.noise(300_017));
        SharedSites.shareDirectory(name);
        norway.json("pkg mkdir %s", name);
        norway.json("pkg create %s/cc --key k --no-remote-check", name);
        norway.json("pkg ship %s/cc --key k --from %s", name, tree);
        Shared.eventually(() -> assertThat(norway.json("audit log pkg --key %s/cc", name))
                .anyMatch(line -> line.text("type").equals("SiphonDequeued")
                        && line.object("event")
                                        .object("result")
                                        .object("version")
                                        .number("number")
                                == 2));
        norway.one("spool put %s hello --network sweden", name);
        Path out = folder.resolve("out");
        norway.one("link export sweden --to %s", out);
        SharedSites.cli("usa")
                .run("link import %s", out)
                .refused(1, "ForeignExport: norway wrote the file for sweden, and this site is usa");

        for (int times = 0; times < 2; times++) {
            Fields imported = sweden.one("link import %s", out);
            assertThat(List.of(imported.number("messages"), imported.number("versions")))
                    .allMatch(count -> count >= 1);
        }
        awaitAtSweden("hello");
        sweden.json("pkg get %s/cc --no-lock --to %s", name, folder.resolve("copy"));
        assertThat(folder.resolve("copy/photo")).hasSameBinaryContentAs(photo);

        sweden.one("link export norway --to %s", out);
        assertThat(norway.one("link import %s", out).number("acknowledged")).isPositive();
        assertThat(link(norway, "sweden").number("backlog")).isZero();
        assertThat(norway.json("pkg admin queue"))
                .filteredOn(row -> row.text("name").startsWith(name))
                .map(row -> row.text("site"))
                .containsExactly("usa");
    }
}
