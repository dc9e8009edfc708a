package io.waybill.ops.system.spool;

import static io.waybill.ops.system.SharedSites.cli;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.client.Replay;
import io.waybill.client.SiteInfo;
import io.waybill.client.Waybill;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import io.waybill.ops.system.SharedSites;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class SiteRightsTest {
    private final String name = Shared.freshName();
    private final Cli norway = cli("norway");
    private final Cli sweden = cli("sweden");

    @BeforeEach
    void heal() {
        SharedSites.heal();
    }

    private List<Fields> awaitAtNorway(String spool, int count) {
        Shared.eventually(
                () -> assertThat(norway.json("spool replay %s", spool)).hasSize(count));
        return norway.json("spool replay %s", spool);
    }

    @Test
    void aTagsRightsDecideWhichMessagesArriveAndTheAuditShowsThem() {
        String tag = "tag:" + name;
        norway.one("site deny %s write:spool:%s/", tag, name);
        norway.one("site allow %s write:spool:%s/{site}", tag, name);
        norway.one("site tag sweden --add %s", name);
        Stream.of("usa", "sweden").forEach(site -> sweden.one("spool put %s x --network norway", name + "/" + site));

        awaitAtNorway(name + "/sweden", 1);
        Shared.eventually(() ->
                assertThat(sweden.run("link list").out()).contains("Held for " + name + "/usa at norway: Forbidden"));
        norway.run("spool show %s/usa", name).refused(1, "NoSuchSpool");
        assertThat(norway.one("site list --tag %s", name).list("rights", String.class))
                .contains("write:spool", "write:spool:" + name + "/{site}");
        norway.run("site deny sweden write:spool:%s/sweden", name).refused(1, "StillAllowed");
        norway.run("site allow sweden pkg").refused(2, "write:spool:orders");

        try (Waybill client = SharedSites.client("norway")) {
            assertThat(client.sites().tag("sweden", List.of(), List.of(name)).tags())
                    .doesNotContain(name);
            assertThat(client.sites().list()).extracting(SiteInfo::name).containsExactly("sweden", "usa");
        }
        awaitAtNorway(name + "/usa", 1);
        assertThat(norway.json("audit log site --key %s", tag))
                .extracting(line -> line.text("type"))
                .containsExactly("RightsDenied", "RightsAllowed");
        assertThat(norway.one("audit state site @sweden --at now").text("site")).isEqualTo("sweden");
        assertThat(norway.json("audit verify")).allMatch(result -> result.number("differences") == 0);
    }

    @Test
    void readersWorkersAndTheAuditSeeEachMessagesOrigin() {
        Instant before = Instant.now().truncatedTo(ChronoUnit.MILLIS);
        norway.one("spool put %s one", name);
        sweden.one("spool put %s two --network norway --sender usa", name);
        awaitAtNorway(name, 2);
        cli("usa").one("spool put %s three --network norway", name);
        awaitAtNorway(name, 3);
        norway.one("spool put %s four", name);

        List<Fields> replayed = awaitAtNorway(name, 4);
        assertThat(replayed).extracting(line -> line.get("origin")).containsExactly(null, "sweden", "usa", null);
        String time = replayed.get(1).text("originTime");
        assertThat(Instant.parse(time))
                .isBetween(before, Instant.parse(replayed.get(1).text("time")).plusMillis(100));
        assertThat(norway.json("spool take %s takers --count 4", name))
                .extracting(line -> line.get("originTime"))
                .isEqualTo(replayed.stream().map(line -> line.get("originTime")).toList());
        assertThat(norway.run("spool replay %s --exec %s", name, "echo \"[$WAYBILL_ORIGIN $WAYBILL_ORIGIN_TIME]\"")
                        .out())
                .contains("[ ]", "[sweden " + time + "]");
        assertThat(norway.run("audit log spool --key %s --json", name).out())
                .contains("\"origin\":\"sweden\",\"originTime\":\"" + time);
    }

    @Test
    void aMessageThatAProgramPutsAgainHasNoOrigin() {
        sweden.one("spool put %s x --network norway", name);
        awaitAtNorway(name, 1);
        try (Waybill client = SharedSites.client("norway")) {
            List<Message> read = new ArrayList<>();
            client.spool(name).replay(Replay.all(), delivery -> read.add(delivery.message()));
            assertThat(read.get(0).origin()).contains("sweden");
            client.spool(name).put(read.get(0));
        }
        assertThat(awaitAtNorway(name, 2).get(1).has("origin")).isFalse();
    }
}
