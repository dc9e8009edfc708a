package io.waybill.spool;

import static io.waybill.spool.SpoolSites.arrived;
import static io.waybill.spool.SpoolSites.numbered;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.SimulatedSites;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.assertj.core.api.Assertions;
import org.junit.jupiter.api.Test;

class SiteRightsAndOriginTest {
    private final SimulatedSites<SpoolService> sites = SpoolSites.of(1, List.of("office", "ship1", "ship10"));

    private void put(ForwardMessage message) {
        assertThat(sites.service("ship1").call("office", message)).isInstanceOf(Spooled.class);
    }

    private List<Integer> atOffice(String spool) {
        return arrived(sites.service("office"), spool);
    }

    private List<Message> messages(String site, String spool) {
        return SpoolSites.spooled(sites.service(site), spool);
    }

    private void pass(int seconds) {
        sites.clock().pass(Duration.ofSeconds(seconds));
    }

    private void route(String site, String spool, String toSite, String toSpool) {
        Destination to =
                Destination.newBuilder().setSite(toSite).setSpool(toSpool).build();
        assertThat(sites.service(site)
                        .call(spool, SetRoute.newBuilder().setTo(to).build()))
                .isNotInstanceOf(Refusal.class);
    }

    @Test
    void aRefusedMessageWaitsWithTheReasonHoldsUpNoOtherAndMakesNoSpool() {
        sites.deny("office", "ship1", "write:spool");
        sites.allow("office", "ship1", "write:spool:reports/{site}");
        Stream.of("payroll", "reports/ship10", "reports/ship1").forEach(spool -> put(numbered(spool, 0, 100_000)));
        pass(5);

        assertThat(sites.service("office").log().events())
                .extracting(Event::key)
                .containsOnly("reports/ship1");
        assertThat(sites.link("ship1", "office").getHeld())
                .extracting(held -> held.getError() + ": " + held.getMessage())
                .containsExactly(
                        "Forbidden: ship1 has not been allowed write:spool:payroll; see waybill site allow",
                        "Forbidden: ship1 has not been allowed write:spool:reports/ship10; see waybill site allow");
    }

    @Test
    void aMessageThatHasBeenRefusedForDaysCostsLittleAndGoesAsSoonAsItIsAllowed() {
        sites.deny("office", "ship1", "write:spool:payroll");
        put(numbered("payroll", 0, 60_000));
        put(numbered("payroll", 1, 1));
        sites.clock().pass(Duration.ofHours(12));
        long before = sites.line("ship1", "office").carried();
        sites.clock().pass(Duration.ofHours(12));
        assertThat(sites.line("ship1", "office").carried() - before).isLessThan(300_000);

        sites.allow("office", "ship1", "write:spool:payroll");
        pass(2);
        assertThat(atOffice("payroll")).containsExactly(0, 1);
        assertThat(sites.link("ship1", "office").getHeld()).isEmpty();
    }

    @Test
    void aRightThatIsDeniedWhileABodyCrossesKeepsTheMessageOut() {
        sites.line("ship1", "office").setKilobits(128);
        put(numbered("photos", 0, 300_000));
        pass(5);
        sites.deny("office", "ship1", "write:spool:photos");
        pass(60);

        assertThat(atOffice("photos")).isEmpty();
        assertThat(sites.link("ship1", "office").getBacklog()).isOne();
    }

    @Test
    void aFileIsCheckedAsALinkIsAndCanBeImportedAgainOnceItIsAllowed() {
        sites.setCut(true);
        sites.deny("office", "ship1", "write:spool:payroll");
        Stream.of("payroll", "reports").forEach(spool -> put(numbered(spool, 0, 100_000)));
        List<byte[]> file = sites.export("ship1", "office");

        assertThat(sites.take("ship1", "office", file).getRefused())
                .singleElement()
                .asString()
                .contains("payroll: Forbidden");
        assertThat(atOffice("payroll")).isEmpty();
        sites.allow("office", "ship1", "write:spool:payroll");
        assertThat(sites.take("ship1", "office", file).getRefused()).isEmpty();
        assertThat(Stream.of("payroll", "reports").flatMap(spool -> messages("office", spool).stream()))
                .extracting(Message::getOrigin)
                .containsExactly("ship1", "ship1");
    }

    @Test
    void aMessageHasTheSiteThatSentItAndTheTimeAtWhichItWasWrittenThere() {
        sites.setCut(true);
        sites.host("ship1").withClockError(Duration.ofDays(-400));
        List<Instant> written = new ArrayList<>();
        for (int number = 0; number < 3; number++) {
            written.add(sites.host("ship1").now().truncatedTo(ChronoUnit.MILLIS));
            ForwardMessage forged = numbered("reports", number, 1);
            forged.getMessage().setSender("ship10");
            put(forged);
            pass(3600);
        }
        sites.setCut(false);
        pass(10);

        assertThat(messages("office", "reports")).extracting(Message::getOrigin).containsOnly("ship1");
        assertThat(messages("office", "reports"))
                .extracting(Message::getOriginTime)
                .isEqualTo(written);
    }

    @Test
    void aRouteKeepsTheTimeAndTheOriginIsNotBelievedFromAnEqual() {
        Instant written = sites.clock().now().truncatedTo(ChronoUnit.MILLIS);
        sites.service("ship1")
                .call("sensors", new SpoolMessage(Message.newBuilder().build()));
        pass(600);
        route("ship1", "sensors", "local", "copy");
        route("ship1", "sensors", "office", "readings");
        route("office", "readings", "local", "copy");
        route("office", "readings", "ship10", "copy");
        pass(10);

        assertThat(Stream.of("ship1", "office", "ship10").flatMap(site -> messages(site, "copy").stream()))
                .extracting(Message::getOrigin, Message::getOriginTime)
                .containsExactly(
                        Assertions.tuple(null, null),
                        Assertions.tuple("ship1", written),
                        Assertions.tuple("office", written));
    }

    @Test
    void noLocalCallerSetsTheOriginOrItsTime() {
        for (Message.Builder given : List.of(
                Message.newBuilder().setOrigin("ship10"), Message.newBuilder().setOriginTime(Instant.EPOCH))) {
            assertThat(List.of(
                            sites.service("office").call("reports", new SpoolMessage(given.build())),
                            sites.service("office").call("reports", new WriteCheckpoint(given.build(), false, null)),
                            sites.service("office")
                                    .call("local", new ForwardMessage("reports", given.build(), Priority.NORMAL))))
                    .allMatch(answer -> answer instanceof Refusal refusal
                            && refusal.getMessage().contains("origin"));
        }
    }

    @Test
    void aBodyThatTheReceiverHasFromElsewhereCrossesOnceForEachSender() {
        sites.service("office")
                .call("secrets", new SpoolMessage(numbered("", 0, 200_000).getMessage()));
        long before = sites.line("ship1", "office").carried();
        for (int round = 0; round < 3; round++) {
            put(numbered("guesses", 0, 200_000));
            pass(5);
        }

        assertThat(atOffice("guesses")).hasSize(3);
        assertThat(sites.line("ship1", "office").carried() - before).isBetween(200_000L, 230_000L);
    }
}
