package io.waybill.spool;

import static io.waybill.spool.SpoolSites.arrived;
import static io.waybill.spool.SpoolSites.numbered;
import static io.waybill.spool.SpoolSites.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.CountTraffic;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.FormerOutboxes;
import io.waybill.avro.spool.FormerPage;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ListFormerOutboxes;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.QueueCopies;
import io.waybill.avro.spool.ReadFormerOutbox;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.SimulatedSites;
import io.waybill.spool.rules.state.SpoolMessages;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Commands of format 2 are logged directly at two sites, which then start as this release. */
class OutboxUpgradeTest {
    private final SimulatedSites<SpoolService> pair = SpoolSites.of(1, SimulatedSites.PAIR);

    @BeforeEach
    void cutTheLine() {
        pair.setCut(true);
    }

    private SpecificRecord formerly(String site, String key, SpecificRecord command) {
        PartitionSandbox log = pair.service(site).log();
        log.useEdition(Edition.SECOND);
        SpecificRecord answer = log.submit(key, command);
        log.useEdition(Edition.NEWEST);
        return answer;
    }

    private void upgrade() {
        pair.crash("ship");
        pair.setCut(false);
        pair.clock().pass(Duration.ofSeconds(20));
    }

    @Test
    void whatWaitedArrivesInOrderBeforeAnyNewMessageAndWhatHadArrivedIsNotDoubled() {
        IntStream.range(0, 500).forEach(number -> formerly("ship", "shore", numbered("log", number, 1000)));
        formerly("ship", "shore", numbered("log", 999, 1, Priority.URGENT));
        Held first = ((FormerPage) pair.service("ship").log().read("shore", new ReadFormerOutbox()))
                .getMessages()
                .get(0);
        Parcel delivered = new Parcel(SpoolMessages.position(first), first.getMessage());
        formerly(
                "shore",
                "log",
                new ReceiveMessages(
                        "ship",
                        pair.host("ship").lineage().siteId(),
                        new Consignment("log", null, List.of(delivered)),
                        Priority.NORMAL));

        upgrade();
        pair.service("ship").call("shore", numbered("log", 500, 1));
        upgrade();

        assertThat(arrived(pair.service("shore"), "log"))
                .containsOnlyOnce(999)
                .filteredOn(number -> number != 999)
                .isEqualTo(upTo(501));
        assertThat(pair.service("ship").log().read("", new ListFormerOutboxes()))
                .isEqualTo(new FormerOutboxes(List.of()));
        pair.service("ship").log().verify();
    }

    @Test
    void aLinkKeepsItsLimitsAndCountsAndALaterChangeStays() {
        formerly("ship", "shore", new SetLink(8000L, 1_000_000L, true));
        formerly("ship", "shore", new CountTraffic(700_000L, 1L));
        formerly("ship", "shore", numbered("log", 0, 1));

        upgrade();
        assertThat(pair.link("ship", "shore"))
                .returns(8000L, LinkInfo::getRate)
                .returns(1L, LinkInfo::getBacklog)
                .matches(link -> link.getPaused() && link.getTodayBytes() > 700_000);

        pair.service("ship").call("shore", new SetLink(null, null, false));
        upgrade();
        assertThat(arrived(pair.service("shore"), "log")).containsExactly(0);
    }

    @Test
    void aRouteThatIsMadeAgainRepeatsNothingThatItCopiedBeforeTheUpgrade() {
        Destination to = new Destination("shore", "copies", Priority.NORMAL);
        Stream.of(0, 1)
                .forEach(number -> formerly(
                        "ship", "log", new SpoolMessage(numbered("", number, 1).getMessage())));
        formerly(
                "ship",
                "shore",
                new QueueCopies(
                        "log",
                        0L,
                        to,
                        List.of(new Held(
                                1L, Instant.EPOCH, null, numbered("", 0, 1).getMessage()))));

        upgrade();
        pair.service("ship").call("log", new SetRoute(to, List.of(), null));
        pair.clock().pass(Duration.ofSeconds(5));

        assertThat(arrived(pair.service("shore"), "copies")).containsExactly(0, 1);
    }

    @Test
    void aSiteThatGoesBackToBeforeItsUpgradeDoublesNothing() {
        formerly("ship", "shore", numbered("log", 0, 1));
        MemoryHost before = pair.host("ship").copy();
        upgrade();

        pair.replace("ship", before);
        pair.clock().pass(Duration.ofSeconds(20));

        assertThat(arrived(pair.service("shore"), "log")).containsExactly(0);
        assertThat(pair.link("ship", "shore").getBacklog()).isZero();
    }

    @Test
    void aPutThatIsRepeatedAcrossTheUpgradeGetsItsFirstAnswer() {
        IntStream.range(0, 2).forEach(number -> formerly("ship", "shore", numbered("other", number, 1)));
        Call put = new Call("shore", "once", numbered("log", 0, 1));
        pair.service("ship").log().submit(List.of(put.within("log")));
        upgrade();
        upgrade();

        assertThat(pair.clock()
                        .await(pair.service("ship")
                                .submit("tester", List.of(put, Call.of("shore", numbered("log", 1, 1))))))
                .containsExactly(new Spooled(3L), new Spooled(4L));
        pair.clock().pass(Duration.ofSeconds(5));
        assertThat(arrived(pair.service("shore"), "log")).containsExactly(0, 1);
    }
}
