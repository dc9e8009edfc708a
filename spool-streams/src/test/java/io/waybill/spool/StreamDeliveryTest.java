package io.waybill.spool;

import static io.waybill.spool.SpoolSites.arrived;
import static io.waybill.spool.SpoolSites.numbered;
import static io.waybill.spool.SpoolSites.upTo;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.link.HeldMessages;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.QueueItems;
import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageItem;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Publication;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.SimulatedLine;
import io.waybill.eventlog.testkit.SimulatedSites;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.assertj.core.api.Assertions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StreamDeliveryTest {
    private final SimulatedSites<SpoolService> pair = SpoolSites.of(1, SimulatedSites.PAIR);
    private final SimulatedLine line = pair.line("ship", "shore");

    private void put(ForwardMessage message) {
        assertThat(pair.service("ship").call("shore", message)).isInstanceOf(Spooled.class);
    }

    private List<Integer> ashore(String spool) {
        return arrived(pair.service("shore"), spool);
    }

    private LinkInfo link() {
        return pair.link("ship", "shore");
    }

    private void pass(int seconds) {
        pair.clock().pass(Duration.ofSeconds(seconds));
    }

    private void limit(String spool, long messages) {
        pair.service("shore").call(spool, new Advise(messages, null, null, null, null, null, null));
    }

    @Test
    void aBacklogArrivesInOrderWithManyShipmentsUnderWayAndLeavesTheStream() {
        pair.setCut(true);
        IntStream.range(0, 300).forEach(number -> put(numbered("log", number, 60_000)));
        pass(30);
        assertThat(link()).returns(300L, LinkInfo::getBacklog).returns(18_000_000L, LinkInfo::getBacklogBytes);

        pair.setCut(false);
        // One at a time, they would take half a minute.
        pass(9);

        assertThat(ashore("log")).isEqualTo(upTo(300));
        assertThat(link()).returns(0L, LinkInfo::getBacklog).returns(null, LinkInfo::getOldest);
    }

    @Test
    void aFullSpoolHoldsUpNoOtherAndIsTriedEverLessOften() {
        limit("full", 1);
        Stream.of(numbered("full", 0, 1), numbered("full", 1, 1), numbered("open", 0, 1))
                .forEach(this::put);
        pass(120);

        assertThat(ashore("open")).containsExactly(0);
        assertThat(link().getHeld())
                .extracting(HeldMessages::getSpool, HeldMessages::getError)
                .containsExactly(Assertions.tuple("full", "SpoolFull"));

        limit("full", 2);
        pass(12);
        assertThat(ashore("full")).containsExactly(0, 1);
        assertThat(link().getHeld()).isEmpty();

        put(numbered("full", 2, 1));
        pair.clock().pass(Duration.ofHours(4));
        long before = pair.service("shore").log().position();
        pair.clock().pass(Duration.ofHours(1));
        assertThat(pair.service("shore").log().position() - before).isBetween(5L, 7L);
    }

    @Test
    void aSuccessorSendsAgainWhatWasNotRecordedAndNothingIsDoubled() {
        put(numbered("log", 0, 100_000));
        while (ashore("log").isEmpty()) {
            pair.clock().pass(Duration.ofMillis(1));
        }
        pair.crash("ship");
        assertThat(link().getBacklog()).isOne();
        long before = line.carried();
        pass(5);

        assertThat(ashore("log")).containsExactly(0);
        assertThat(link().getBacklog()).isZero();
        assertThat(line.carried() - before).isLessThan(5000);
    }

    @Test
    void itGoesOnAfterItsOwnLogWasOutOfReach() {
        pair.streams("ship").setReachable(false);
        pass(400);
        pair.streams("ship").setReachable(true);
        put(numbered("log", 0, 1));
        pass(2);

        assertThat(ashore("log")).containsExactly(0);
    }

    @Test
    void aPhotoHoldsUpOnlyItsOwnSpoolAndPriority() {
        line.setKilobits(128);
        put(numbered("photos", 0, 500_000));
        for (int number = 1; number <= 50; number++) {
            put(numbered("photos", number, 1));
            put(numbered("alarms", number, 1));
            pair.clock().pass(Duration.ofMillis(100));
        }
        put(numbered("photos", 99, 1, Priority.URGENT));
        pass(5);

        assertThat(ashore("alarms")).hasSize(50);
        assertThat(ashore("photos")).containsExactly(99);

        pass(60);
        assertThat(ashore("photos").subList(1, 52)).isEqualTo(upTo(51));
    }

    @Test
    void aBodyThatTwoSpoolsNeedAtOnceCrossesOnce() {
        line.setKilobits(1000);
        long before = line.carried();
        Stream.of("a", "b", "c").forEach(spool -> put(numbered(spool, 0, 500_000)));
        pass(20);

        assertThat(Stream.of("a", "b", "c").flatMap(spool -> ashore(spool).stream()))
                .hasSize(3);
        assertThat(line.carried() - before).isBetween(500_000L, 600_000L);
    }

    /** A connection that was filled at once would never get as far as its first receipt. */
    @ParameterizedTest
    @ValueSource(ints = {100, 1000, 30_000, 150_000})
    void aBacklogCrossesALineThatIsUpOnlyForSecondsAtATime(int size) {
        int count = 300_000 / size;
        line.setKilobits(64);
        pair.setCut(true);
        IntStream.range(0, count).forEach(number -> put(numbered("log", number, size)));
        for (int round = 0; round < 12; round++) {
            pair.setCut(false);
            pass(10);
            pair.setCut(true);
            pass(20);
        }

        assertThat(ashore("log")).isEqualTo(upTo(count));
    }

    private static ForwardMessage expiringAt(Instant time) {
        return new ForwardMessage("log", Message.newBuilder().setExpires(time).build(), Priority.NORMAL);
    }

    @Test
    void whatExpiresLeavesTheBacklogWithoutALinkAndIsCounted() {
        pair.setCut(true);
        put(expiringAt(pair.clock().now().plusSeconds(5)));
        put(numbered("log", 1, 1));
        pass(60);
        assertThat(link()).returns(1L, LinkInfo::getBacklog).returns(1L, LinkInfo::getExpired);

        pair.setCut(false);
        pass(30);
        assertThat(ashore("log")).containsExactly(1);
    }

    @ParameterizedTest
    @ValueSource(ints = {30, 86_400, 100_000_000})
    void aMessageKeepsTheLifeThatItHadLeftHoweverFarTheSendersClockIsBehind(int secondsBehind) {
        pair.replace("ship", new MemoryHost(pair.clock(), "slow").withClockError(Duration.ofSeconds(-secondsBehind)));
        pass(5);
        Instant sent = pair.clock().now();
        put(expiringAt(pair.host("ship").now().plusSeconds(20)));
        pass(1);

        assertThat(expiries())
                .singleElement()
                .matches(time -> Duration.between(sent, time).toSeconds() == 20);
    }

    @Test
    void betweenRightClocksAMessageThatHasWaitedKeepsItsExpiry() {
        Instant expires = pair.clock().now().plusSeconds(600).truncatedTo(ChronoUnit.MILLIS);
        pair.setCut(true);
        put(expiringAt(expires));
        pass(300);
        pair.setCut(false);
        pass(30);

        assertThat(expiries()).containsExactly(expires);
    }

    private Stream<Instant> expiries() {
        return pair.service("shore").log().events().stream()
                .flatMap(event ->
                        event.payload() instanceof ExpiryPlanned planned ? Stream.of(planned.getAt()) : Stream.empty());
    }

    @Test
    void whatAdmissionAddsToAMessageAtItsLimitDoesNotKeepItFromArriving() {
        Message message = Message.newBuilder()
                .setSubject("e\u0301".repeat(100))
                .setMqtt(Publication.newBuilder()
                        .setContentType("x".repeat(65_500))
                        .build())
                .build();
        put(new ForwardMessage("log", message, Priority.NORMAL));
        pass(5);

        assertThat(ashore("log")).hasSize(1);
    }

    @Test
    void aBatchOfCallsForSpoolsAndSitesIsAnsweredInItsOrder() {
        List<SpecificRecord> answers = pair.clock()
                .await(pair.service("ship")
                        .submit(
                                "tester",
                                List.of(
                                        Call.of("shore", numbered("log", 0, 1)),
                                        Call.of("shore", new SetLink(null, null, true)),
                                        Call.of(
                                                "log",
                                                new SpoolMessage(
                                                        Message.newBuilder().build())),
                                        Call.of("atlantis", numbered("log", 1, 1)),
                                        Call.of("shore", numbered("log", 2, 1)))));

        assertThat(answers.stream().map(answer -> answer instanceof Refusal refusal ? refusal.getError() : answer))
                .containsExactly(new Spooled(1L), new Done(), new Spooled(1L), "NoSuchSite", new Spooled(2L));
        assertThat(link().getPaused()).isTrue();
    }

    @Test
    void aSiteDeliversToItselfByTheSamePathAndLogsNothingOfItBefore() {
        assertThat(pair.streams("ship").log().events())
                .noneMatch(event -> event.key().equals(SiteNames.LOCAL));

        pair.service("ship").call(SiteNames.LOCAL, numbered("log", 0, 100_000));
        pair.crash("ship");
        pair.service("ship").call(SiteNames.LOCAL, numbered("log", 1, 1));
        pass(3);

        assertThat(arrived(pair.service("ship"), "log")).containsExactly(0, 1);
    }

    @Test
    void aSmallMessagePassesAHundredPhotosOfOtherSpools() {
        line.setKilobits(128);
        pair.setCut(true);
        IntStream.range(0, 104).forEach(number -> put(numbered("photos" + number % 13, number, 150_000)));
        pair.setCut(false);
        pass(20);
        put(numbered("alarms", 0, 1));
        pass(5);

        assertThat(ashore("alarms")).containsExactly(0);
        assertThat(link().getBacklog()).isGreaterThan(100);
    }

    @Test
    void aBodyThatNoNodeWouldSendIsRefusedAndHarmsNoSpool() {
        List<ChunkRef> tiny = Collections.nCopies(
                20_000, pair.host("ship").chunks().blob(new byte[1]).getChunks().get(0));
        Map.of(
                        "inline",
                        numbered("", 0, 890_000).getMessage(),
                        "tiny",
                        Message.newBuilder().setChunks(tiny).build())
                .forEach((spool, message) -> pair.streams("ship")
                        .report(
                                Call.NODE,
                                Call.of(
                                        "shore",
                                        new QueueItems(
                                                1L,
                                                new LaneId("spool", spool, Priority.NORMAL),
                                                List.of(Item.newBuilder()
                                                        .setBody(new MessageItem(message, null))
                                                        .setWeight(900_000)
                                                        .build()),
                                                null))));
        pass(10);

        assertThat(link().getHeld())
                .hasSize(2)
                .allMatch(held -> held.getMessage().contains("has not been cut"));
    }
}
