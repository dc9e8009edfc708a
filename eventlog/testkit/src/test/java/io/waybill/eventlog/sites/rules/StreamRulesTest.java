package io.waybill.eventlog.sites.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.site.EpochBegun;
import io.waybill.avro.site.ExpireItems;
import io.waybill.avro.site.Gap;
import io.waybill.avro.site.GapFound;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.ItemExpiryPlanned;
import io.waybill.avro.site.ItemPage;
import io.waybill.avro.site.ItemQueued;
import io.waybill.avro.site.ItemsDelivered;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.ItemsSettled;
import io.waybill.avro.site.ItemsWithdrawn;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.LinkLimited;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.LinkSummary;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.avro.site.QueueItems;
import io.waybill.avro.site.ReadItems;
import io.waybill.avro.site.RecordLaneReceipt;
import io.waybill.avro.site.RollbackNotice;
import io.waybill.avro.site.ShowLink;
import io.waybill.avro.site.SiteMet;
import io.waybill.avro.site.SourceAdvanced;
import io.waybill.avro.site.SourceNumbers;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.TrafficRecorded;
import io.waybill.avro.site.Withdrawal;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.SetLink;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class StreamRulesTest {
    private static final long RUN = 7;
    private static final long THEIRS = 99;
    private static final Duration DAY = Duration.ofDays(1);

    private final RuleScenario stream = new RuleScenario(SiteRulebook.RULES, "sweden")
            .given(new EpochBegun(RUN), new SiteMet("id", List.of(), new StreamPosition(THEIRS, 0L), null, null, 0L));

    private long queued;

    private static LaneId lane(String spool) {
        return new LaneId("spool", spool, Priority.NORMAL);
    }

    private static StreamPosition at(long number) {
        return new StreamPosition(RUN, number);
    }

    private static Item.Builder item(int bytes) {
        return Item.newBuilder()
                .setBody(new RollbackNotice(0L, null))
                .setWeight(bytes)
                .setMessageBytes((long) bytes);
    }

    private void queue(String spool, int bytes) {
        stream.given(new ItemQueued(at(++queued), lane(spool), 0L, item(bytes).build()));
    }

    private RuleScenario.Outcome whenQueued(long run, Item item) {
        return stream.when(new QueueItems(run, lane("a"), List.of(item), null));
    }

    private RuleScenario.Outcome whenReceipt(
            @Nullable StreamPosition asked, @Nullable Refusal refusal, StreamPosition... marks) {
        return stream.when(new RecordLaneReceipt(lane("a"), new LaneReceipt(List.of(marks), refusal), THEIRS, asked));
    }

    private LinkState link() {
        return stream.read(new ShowLink(), LinkSummary.class).getLink();
    }

    private List<String> read(int maxBytes, @Nullable String after) {
        return stream
                .read(
                        new ReadItems(Priority.NORMAL, List.of(), maxBytes, after == null ? null : lane(after)),
                        ItemPage.class)
                .getRuns()
                .stream()
                .map(run -> run.getLane().getSubject()
                        + run.getItems().stream()
                                .map(waiting -> waiting.getPosition().getNumber())
                                .toList())
                .toList();
    }

    @Test
    void theFirstItemOfARunBeginsAnEpochThatAnEarlierRunThenShares() {
        Item item = item(1).build();
        whenQueued(RUN, item).then(new ItemQueued(at(1), lane("a"), 0L, item)).andAnswers(at(1));
        whenQueued(8, item).then(new EpochBegun(8L), new ItemQueued(new StreamPosition(8L, 2L), lane("a"), 1L, item));
        whenQueued(RUN, item).then(new ItemQueued(new StreamPosition(8L, 3L), lane("a"), 2L, item));

        assertThat(read(1000, null)).containsExactly("a[1]");
    }

    @Test
    void aSourcesItemsAreQueuedOnceInEachOfItsLives() {
        Item item = item(1).build();
        Function<SourceNumbers, RuleScenario.Outcome> offer =
                numbers -> stream.when(new QueueItems(RUN, lane("a"), List.of(item, item), numbers));
        stream.given(new SourceAdvanced("spool", "a", "log", 1L, 5L));

        offer.apply(new SourceNumbers("log", 1L, List.of(4L, 5L))).then();
        offer.apply(new SourceNumbers("log", 0L, List.of(8L, 9L))).then();
        offer.apply(new SourceNumbers("log", 1L, List.of(5L, 6L)))
                .then(new ItemQueued(at(1), lane("a"), 0L, item), new SourceAdvanced("spool", "a", "log", 1L, 6L));
        offer.apply(new SourceNumbers("log", 2L, List.of(1L, 2L))).andAnswers(new Done());
        assertThat(link().getMessages()).isEqualTo(3);
    }

    @Test
    void aNewerItemReplacesAnOlderOfItsSubjectAndALateOlderOneIsLeftOut() {
        Function<Long, Item> version = rank ->
                item(1).setMessageBytes(null).setReplaces("x").setRank(rank).build();
        whenQueued(RUN, version.apply(5L));

        whenQueued(RUN, version.apply(6L))
                .then(
                        new ItemsWithdrawn(lane("a"), List.of(1L), Withdrawal.REPLACED),
                        new ItemQueued(at(2), lane("a"), 1L, version.apply(6L)));
        whenQueued(RUN, version.apply(5L)).then();
        assertThat(link()).returns(1L, LinkState::getOthers).returns(0L, LinkState::getMessages);
    }

    @Test
    void aMessageThatHasExpiredAlreadyIsRefused() {
        whenQueued(RUN, item(1).setExpires(PartitionSandbox.START.minus(DAY)).build())
                .thenRefused(Problem.BAD_PARAMETER);
    }

    @Test
    void aClockThatHasJumpedAheadWithdrawsNothing() {
        Instant expires = PartitionSandbox.START.plusSeconds(3600);
        whenQueued(RUN, item(1).setExpires(expires).build());

        stream.afterJump(DAY)
                .when(new ExpireItems())
                .then(new ItemExpiryPlanned(
                        expires, PartitionSandbox.START.plus(DAY).plusSeconds(60)));
        assertThat(read(1000, null)).containsExactly("a[1]");

        stream.afterJump(DAY.negated()).after(Duration.ofHours(1));
        assertThat(read(1000, null)).isEmpty();
        stream.when(new ExpireItems())
                .then(
                        new ItemsWithdrawn(lane("a"), List.of(1L), Withdrawal.EXPIRED),
                        new ItemExpiryPlanned(null, expires));
    }

    @Test
    void aReceiptDropsTheItemsOfItsLaneOnly() {
        Stream.of("a", "b", "a").forEach(spool -> queue(spool, 1));

        whenReceipt(null, null, at(3))
                .then(new ItemsDelivered(lane("a"), at(3), THEIRS))
                .andAnswers(new ItemsSettled(2L, false));
        assertThat(link())
                .returns(1L, LinkState::getMessages)
                .returns(2L, link -> link.getOldestMessage().getNumber());
    }

    @Test
    void oneCommandDropsOnlySoManyItems() {
        IntStream.range(0, 5).forEach(each -> queue("a", 1 << 20));

        whenReceipt(null, null, at(5))
                .then(new ItemsDelivered(lane("a"), at(4), THEIRS))
                .andAnswers(new ItemsSettled(4L, true));
    }

    @Test
    void aMarkCountsOnlyAsFarAsThisSiteStillHasItsEpoch() {
        queue("a", 1);
        whenQueued(8, item(1).build());

        whenReceipt(null, null, at(50), new StreamPosition(1234L, 60L))
                .then(new ItemsDelivered(lane("a"), at(1), THEIRS));
    }

    @Test
    void aReceiptFromAnEpochThatHasEndedDropsNothing() {
        queue("a", 1);

        stream.when(new RecordLaneReceipt(lane("a"), new LaneReceipt(List.of(at(1)), null), 98L, null))
                .thenRefused(SiteProblems.EPOCH_ENDED);
    }

    @Test
    void aRefusalIsRecordedOnceAndKeepsTheItem() {
        queue("a", 1);
        Refusal full = Problem.NOT_EMPTY.refusal("full");

        whenReceipt(null, full).then(new ItemsHeld(lane("a"), "NotEmpty", "full"));
        whenReceipt(null, full).then();
        assertThat(read(1, null)).containsExactly("a[1]");
    }

    @Test
    void onlyAnAnswerAboutAnAcknowledgedItemShowsAGap() {
        IntStream.range(0, 4).forEach(each -> queue("a", 1));
        stream.given(new ItemsDelivered(lane("a"), at(3), THEIRS));
        Refusal lacks = SiteProblems.OUT_OF_ORDER.refusal("lacks");

        whenReceipt(null, lacks, at(1)).then();
        whenReceipt(at(2), lacks, at(1)).then();
        whenReceipt(at(3), lacks, at(1)).then(new GapFound(lane("a"), at(1), new Gap(1L, 3L)));
        assertThat(read(1000, null)).isEmpty();
    }

    @Test
    void lanesShareAPageByBytesWhicheverHasWaitedLongest() {
        IntStream.range(0, 10).forEach(each -> queue("old", 1000));
        IntStream.range(0, 10).forEach(each -> queue("new", 450));

        assertThat(read(3800, null)).containsExactly("new[11, 12, 13, 14]", "old[1, 2]");
    }

    @Test
    void lanesThatDoNotFitInAPageAreFirstInTheNext() {
        Stream.of("a", "b", "c").forEach(spool -> queue(spool, 1000));

        assertThat(read(2000, null)).containsExactly("a[1]", "b[2]");
        assertThat(read(2000, "b")).containsExactly("c[3]", "a[1]");
    }

    @Test
    void aLargeItemGoesAloneAndTakesNoRoomFromOthers() {
        queue("a", 50_000);
        queue("a", 1);
        queue("b", 1);
        queue("b", 50_000);

        assertThat(read(2000, null)).containsExactly("a[1]", "b[3]");
    }

    @Test
    void aLimitThatIsNotNamedStays() {
        stream.when(new SetLink(8000L, 1000L, null)).then(new LinkLimited(8000L, 1000L, false));
        stream.when(new SetLink(0L, null, true)).then(new LinkLimited(0L, 1000L, true));
        stream.when(new SetLink(null, null, true)).then();
    }

    @Test
    void theDaysCountStartsAgainAtMidnightInUtcAndTheTotalsGoOn() {
        stream.given(new TrafficRecorded(1L, 2L, null, null))
                .after(DAY.minusMillis(1))
                .given(new TrafficRecorded(10L, 20L, null, null));
        assertThat(link().getTraffic().getDayBytes()).isEqualTo(33);

        stream.after(Duration.ofMillis(1)).given(new TrafficRecorded(100L, 200L, null, null));
        assertThat(link().getTraffic())
                .extracting(LinkTraffic::getSentBytes, LinkTraffic::getReceivedBytes, LinkTraffic::getDayBytes)
                .containsExactly(111L, 222L, 300L);
    }

    @Test
    void aLaneThatLacksARightKeepsThatReasonUntilAnItemIsDelivered() {
        Supplier<List<ItemsHeld>> held =
                () -> stream.read(new ShowLink(), LinkSummary.class).getHeld();
        queue("a", 1);
        whenReceipt(null, Problem.FORBIDDEN.refusal("no"));
        stream.given(new ItemsWithdrawn(lane("a"), List.of(1L), Withdrawal.EXPIRED));
        queue("b", 1);
        assertThat(held.get()).isEmpty();

        queue("a", 1);
        queue("a", 1);
        assertThat(held.get()).containsExactly(new ItemsHeld(lane("a"), "Forbidden", "no"));
        whenReceipt(null, null, at(3));
        assertThat(held.get()).isEmpty();
    }
}
