package io.waybill.spool;

import static io.waybill.spool.SpoolSites.arrived;
import static io.waybill.spool.SpoolSites.numbered;
import static io.waybill.spool.SpoolSites.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.InvitationInfo;
import io.waybill.avro.site.RetireSite;
import io.waybill.avro.site.SiteInfo;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.RouteAdvanced;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.testkit.SimulatedSites;
import io.waybill.spool.rules.SpoolRulebook;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.assertj.core.api.Assertions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FleetMessagesTest {
    private static final List<String> VESSELS = List.of("aurora", "borealis");

    private final SimulatedSites<SpoolService> sites = fleet(1);

    private static SimulatedSites<SpoolService> fleet(long seed) {
        SimulatedSites<SpoolService> fleet =
                SimulatedSites.strangers(seed, Lists.plus(VESSELS, "office"), SpoolRulebook.RULES, SpoolSites::start);
        VESSELS.forEach(vessel -> fleet.join("office", fleet.invite("office", vessel, false, "vessels")));
        fleet.clock().pass(Duration.ofSeconds(2));
        return fleet;
    }

    private SpecificRecord put(String from, String to, String spool, int number) {
        return sites.service(from).call(to, numbered(spool, number, 10));
    }

    private SpecificRecord retire(boolean force) {
        return sites.streams("office").call("aurora", new RetireSite(force));
    }

    private void route(String spool, String toSite) {
        Destination to =
                Destination.newBuilder().setSite(toSite).setSpool(spool).build();
        assertThat(sites.service("office")
                        .call(spool, SetRoute.newBuilder().setTo(to).build()))
                .isNotInstanceOf(Refusal.class);
    }

    private void pass(int seconds) {
        sites.clock().pass(Duration.ofSeconds(seconds));
    }

    @Test
    void aChildMayPutNothingUntilItIsAllowedAndItsParentAnything() {
        put("aurora", "office", "reports", 0);
        put("office", "aurora", "orders", 0);
        pass(5);
        assertThat(arrived(sites.service("office"), "reports")).isEmpty();
        assertThat(arrived(sites.service("aurora"), "orders")).containsExactly(0);
        assertThat(put("aurora", "borealis", "gossip", 0)).asString().contains("NoSuchSite");

        sites.allow("office", "tag:vessels", "write:spool:reports");
        pass(5);
        assertThat(arrived(sites.service("office"), "reports")).containsExactly(0);
    }

    @Test
    void aParentPassesOnTheOriginOfWhatItRoutes() {
        sites.allow("office", "aurora", "write:spool");
        route("weather", "borealis");
        put("aurora", "office", "weather", 0);
        pass(5);

        assertThat(SpoolSites.spooled(sites.service("borealis"), "weather"))
                .extracting(Message::getOrigin)
                .containsExactly("aurora");
    }

    @Test
    void aNewMachineGetsWhatWaitedAndTheOldOneNothingMore() {
        sites.allow("office", "aurora", "write:spool");
        put("office", "aurora", "orders", 0);
        pass(5);

        InvitationInfo invitation = sites.invite("office", "aurora", true);
        put("office", "aurora", "orders", 1);
        put("aurora", "office", "reports", 0);
        pass(60);
        assertThat(arrived(sites.service("aurora"), "orders")).containsExactly(0);

        sites.wipe("aurora");
        sites.join("office", invitation);
        put("aurora", "office", "reports", 1);
        pass(5);
        assertThat(arrived(sites.service("aurora"), "orders")).containsExactly(1);
        assertThat(arrived(sites.service("office"), "reports")).containsExactly(1);
    }

    @Test
    void aSiteThatIsTurnedAwayDialsSeldomAndAtOnceWithANewKey() {
        InvitationInfo invitation = sites.invite("office", "aurora", true);
        sites.clock().pass(Duration.ofHours(6));
        assertThat(sites.dials("aurora")).isBetween(15, 40);
        assertThat(sites.link("aurora", "office").getLastError()).contains("SiteReplaced");

        sites.join("office", invitation);
        pass(2);
        assertThat(sites.link("aurora", "office").getUp()).isTrue();
    }

    @Test
    void nothingIsTakenFromARetiredSiteByItsConnectionOrItsFile() {
        sites.allow("office", "aurora", "write:spool");
        sites.setCut(true);
        put("aurora", "office", "reports", 0);
        List<byte[]> inThePost = sites.export("aurora", "office");
        sites.setCut(false);
        sites.service("office")
                .call("aurora", SetLink.newBuilder().setPaused(true).build());
        pass(5);
        assertThat(sites.link("aurora", "office").getUp()).isTrue();

        assertThat(retire(false))
                .isInstanceOfSatisfying(
                        SiteInfo.class, info -> assertThat(info.getState()).isEqualTo("retired"));
        pass(1);
        assertThat(sites.link("aurora", "office").getUp()).isFalse();
        assertThat(sites.take("aurora", "office", inThePost).getRefused())
                .singleElement()
                .asString()
                .contains("SiteRetired");
        assertThat(arrived(sites.service("office"), "reports")).isEmpty();
        assertThat(sites.link("aurora", "office").getBacklog()).isOne();
    }

    @Test
    void retiringDropsABacklogOnlyByForceAndNothingGathersAfterwards() {
        sites.setCut(true);
        route("notices", "aurora");
        upTo(300).forEach(number -> put("office", "aurora", "orders", number));
        assertThat(retire(false)).asString().contains("NotEmpty", "300 messages wait", "--force");

        assertThat(retire(true))
                .isInstanceOfSatisfying(
                        SiteInfo.class, info -> assertThat(info.getBacklog()).isZero());
        assertThat(put("office", "aurora", "orders", 0)).asString().contains("SiteRetired");
        sites.service("office")
                .call("notices", new SpoolMessage(numbered("notices", 0, 1).getMessage()));
        pass(10);
        assertThat(sites.link("office", "aurora").getBacklog()).isZero();
        assertThat(sites.service("office").log().events())
                .extracting(Event::payload)
                .anyMatch(event -> event instanceof RouteAdvanced advanced && advanced.getLost() == 1);
        assertThat(sites.host("office").gaugeValues().keySet())
                .noneMatch(gauge -> gauge.contains("site, aurora"))
                .anyMatch(gauge -> gauge.contains("site, borealis"));
    }

    @Test
    void theLastContactOutlivesARestart() {
        put("office", "aurora", "orders", 0);
        pass(5);
        Instant cut = sites.clock().now();
        sites.setCut(true);
        pass(600);
        assertThat(sites.link("office", "aurora").getSince()).isCloseTo(cut, Assertions.within(1, ChronoUnit.SECONDS));

        sites.crash("office");
        pass(5);
        assertThat(sites.link("office", "aurora").getLastContact()).isBetween(cut.minusSeconds(5), cut);
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2})
    void underFaultsEachMessageArrivesOnceAndInOrderWhileKeysAreChanged(long seed) {
        SimulatedSites<SpoolService> fleet = fleet(seed);
        fleet.allow("office", "tag:vessels", "write:spool:{site}");
        Map<String, Integer> sent = new HashMap<>();
        Random random = new Random(seed);
        fleet.injectFaults(() -> {
            String vessel = VESSELS.get(random.nextInt(VESSELS.size()));
            int number = sent.merge(vessel, 1, Integer::sum) - 1;
            fleet.callUntilAnswered(fleet.service(vessel), "office", numbered(vessel, number, 10));
            fleet.callUntilAnswered(fleet.service("office"), vessel, numbered(vessel, number, 10));
            if (random.nextInt(25) == 0) {
                fleet.join("office", fleet.invite("office", vessel, true));
            }
        });

        sent.forEach((vessel, count) -> Stream.of(vessel, "office")
                .forEach(site -> assertThat(arrived(fleet.service(site), vessel))
                        .as(site)
                        .isEqualTo(upTo(count))));
    }
}
