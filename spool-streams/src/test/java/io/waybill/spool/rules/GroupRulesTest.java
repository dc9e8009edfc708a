package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Bury;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Extend;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.GroupCreated;
import io.waybill.avro.spool.GroupSettings;
import io.waybill.avro.spool.Holding;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.Job;
import io.waybill.avro.spool.Jobs;
import io.waybill.avro.spool.Leased;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.MessagesAcknowledged;
import io.waybill.avro.spool.MessagesLeased;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadLease;
import io.waybill.avro.spool.Redrive;
import io.waybill.avro.spool.Retry;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.Start;
import io.waybill.avro.spool.Take;
import io.waybill.avro.spool.WhenFull;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.testkit.PartitionSandbox;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class GroupRulesTest {
    private static final long ID = PartitionSandbox.START.toEpochMilli() * 1000;
    private static final GroupCreated CREATED =
            new GroupCreated("g", 1L, GroupSettings.newBuilder().build(), null, 0L);
    private static final Instant UNTIL = PartitionSandbox.START.plusSeconds(30);

    private final GroupFixture queue = new GroupFixture();

    @AfterEach
    void theStateFollowsFromTheEvents() {
        queue.log.verify();
    }

    private static List<Span> span(long from, long to) {
        return List.of(new Span(from, to));
    }

    @Test
    void aTakeLeasesARange() {
        SpoolSamples.spoolOf(9)
                .given(CREATED)
                .when(new Take("g", 5, 1000, "anna", false))
                .then(new MessagesLeased("g", ID, "anna", UNTIL, span(1, 5), 5L))
                .andAnswers(new Leased(ID, UNTIL, span(1, 5)));
    }

    @Test
    void acknowledgementsAreRangesToo() {
        SpoolSamples.spoolOf(9)
                .given(CREATED, new MessagesLeased("g", 7L, "anna", UNTIL, span(1, 5), 5L))
                .when(new Acknowledge("g", List.of("7-3", "7-1", "7-2", "7-5")))
                .then(new MessagesAcknowledged("g", List.of(new Span(1L, 3L), new Span(5L, 5L))));
    }

    @Test
    void eachGroupGetsEveryMessageAndEachMessageOneWorker() {
        queue.put(5);
        assertThat(queue.take(3)).containsExactly(1L, 2L, 3L);
        assertThat(queue.take(3)).containsExactly(4L, 5L);
        assertThat(queue.take(3)).isEmpty();
        assertThat(queue.take("other", 9)).hasSize(5);
        assertThat(queue.read(new ShowSpool(true), SpoolInfo.class)).satisfies(spool -> {
            assertThat(spool.getReplayPointer()).isZero();
            assertThat(spool.getLeases()).hasSize(10).contains(new Holding("g", 4L, 1, "w", UNTIL));
        });
    }

    @Test
    void aReceiptIsGoodUntilTheMessageHasGoneToAnotherTry() {
        queue.put(2).take(2);
        queue.pass(30);
        queue.ack(1);
        List<String> old = queue.receiptsOf(2);
        assertThat(queue.take(2)).containsExactly(2L);
        assertThat(Stream.of(
                        new Acknowledge("g", old),
                        new Retry("g", old, ""),
                        new Bury("g", old, ""),
                        new Extend("g", old)))
                .allSatisfy(late -> assertThat(queue.refusalOf(late)).isEqualTo("StaleReceipt"));
        assertThat(queue.refusalOf(new Acknowledge("g", queue.receiptsOf(2, 1))))
                .isEqualTo("StaleReceipt");
        queue.ack(2);
    }

    @Test
    void theBackoffDoublesAndTheLastFailureIsDeadAtOnce() {
        queue.put(1);
        for (int pause : new int[] {1, 2, 4, 8}) {
            assertThat(queue.take(1)).containsExactly(1L);
            queue.retry(1);
            queue.pass(Duration.ofSeconds(pause).minusMillis(1));
            assertThat(queue.take(1)).isEmpty();
            queue.pass(Duration.ofMillis(1));
        }
        queue.take(1);
        queue.retry(1);
        assertThat(queue.dead())
                .extracting(Job::getSeq, Job::getTry$, Job::getError)
                .containsExactly(tuple(1L, 5, "no luck"));
    }

    @Test
    void newMessagesFlowWhileManyRetriesWaitOutALongBackoff() {
        queue.set(set -> set.setBackoffMillis(3_600_000L));
        queue.put(6001);
        for (int round = 0; round < 24; round++) {
            queue.retry(queue.take(250).stream().mapToLong(Long::longValue).toArray());
        }
        assertThat(queue.take(10)).containsExactly(6001L);
        assertThat(queue.counts()).containsExactly(6000L, 1L, 0L, 0L);
    }

    @Test
    void aMessageThatKillsItsWorkerDiesAlone() {
        queue.put(10);
        for (int round = 0; round < 20; round++) {
            List<Long> batch = queue.take(10);
            if (batch.contains(4L)) {
                queue.pass(30);
            } else if (!batch.isEmpty()) {
                queue.ack(batch);
            }
        }
        assertThat(queue.dead()).extracting(Job::getSeq).containsExactly(4L);
        assertThat(queue.info().getAcknowledged()).isEqualTo(9);
    }

    @Test
    void theTryOfAWorkerThatIsNeverHeardOfAgainCounts() {
        queue.set(set -> set.setMaxTries(2));
        queue.put(1).take(1);
        queue.pass(30);
        Leased second = (Leased) queue.call(new Take("g", 1, 1000, "w", false));
        assertThat(queue.read(new ReadLease("g", second.getLease()), Jobs.class).getMessages())
                .extracting(Job::getTry$, Job::getSuspect)
                .containsExactly(tuple(2, true));
        queue.pass(30);
        assertThat(queue.dead()).extracting(Job::getError).containsExactly("no word from w within the ack wait");
    }

    @Test
    void whatIsGivenBackHasNotBeenTried() {
        queue.set(set -> set.setMaxTries(1));
        queue.put(3).take(3);
        queue.call(new GiveBack("g", List.of(), "w"));
        assertThat(queue.take(3)).containsExactly(1L, 2L, 3L);
    }

    @Test
    void aCrashWhileManyDieOrExpireLeavesEachInOneState() {
        queue.set(set -> set.setMaxTries(1));
        queue.put(600).put(600, draft -> draft.setExpires(PartitionSandbox.START.plusSeconds(30)));
        IntStream.range(0, 4).forEach(round -> queue.take(150));
        queue.log.moveClock(Duration.ofSeconds(30));
        while (queue.log.fireTimer()) {
            queue.log.crashAndRecover();
            queue.log.commit();
            assertThat(queue.counts().stream().mapToLong(Long::longValue).sum()).isEqualTo(1200);
        }
        assertThat(queue.counts()).containsExactly(0L, 0L, 600L, 600L);
    }

    @Test
    void aLeaseGoesWithItsMessage() {
        queue.put(1)
                .put(1, draft -> draft.setExpires(PartitionSandbox.START.plusSeconds(5)))
                .put(1)
                .take(3);
        queue.call(new Cancel(3L));
        queue.pass(5);
        queue.advise(advice -> advice.setMaxMessages(1L).setWhenFull(WhenFull.DROP_OLDEST));
        queue.put(1);
        assertThat(queue.counts()).containsExactly(1L, 0L, 0L, 2L);
        LongStream.of(1, 2, 3)
                .forEach(seq -> assertThat(queue.refusalOf(new Acknowledge("g", queue.receiptsOf(seq))))
                        .isEqualTo("StaleReceipt"));
        queue.pass(60);
        assertThat(queue.take(9)).containsExactly(4L);
    }

    @Test
    void aKeysMessagesGoOutOneAtATimeThroughRetriesAndADeadOneFreesIt() {
        queue.put(3, draft -> draft.setOrderKey("a"))
                .put(1, draft -> draft.setOrderKey("b"))
                .put(1);
        assertThat(queue.take(9)).containsExactly(1L, 4L, 5L);
        queue.retry(1);
        assertThat(queue.take(9)).isEmpty();
        queue.pass(1);
        assertThat(queue.take(9)).containsExactly(1L);
        queue.call(new Bury("g", queue.receiptsOf(1), "bad"));
        assertThat(queue.take(9)).containsExactly(2L);
        queue.call(new Redrive("g", 0L, null));
        assertThat(queue.take(9)).isEmpty();
        queue.ack(2);
        assertThat(queue.take(9)).containsExactly(1L);
    }

    @Test
    void nothingPassesTheOneLeaseOfABatchThatIsExtended() {
        Stream.of("a", "b", "a", "b").forEach(key -> queue.put(1, draft -> draft.setOrderKey(key)));
        assertThat(queue.take(9)).containsExactly(1L, 2L);
        queue.pass(20);
        queue.call(new Extend("g", queue.receiptsOf(1)));
        queue.pass(20);
        assertThat(queue.take(9)).containsExactly(2L);
        queue.ack(2);
        assertThat(queue.take(9)).containsExactly(4L);
        queue.ack(1);
        assertThat(queue.take(9)).containsExactly(3L);
    }

    @Test
    void aDelayHoldsOnlyItsOwnMessageAndOutlivesACrash() {
        queue.put(1, draft -> draft.setOrderKey("a").setDue(PartitionSandbox.START.plusSeconds(60)));
        queue.put(1, draft -> draft.setOrderKey("a"));
        queue.ack(queue.take(9));
        assertThat(queue.receipts).containsOnlyKeys(2L);
        queue.log.crashAndRecover();
        queue.pass(59);
        assertThat(queue.take(9)).isEmpty();
        assertThat(queue.read(new Inquire(1L), MessageStatus.class).getDueInMillis())
                .isBetween(1000L, 1001L);
        queue.log.moveClock(Duration.ofSeconds(1));
        assertThat(queue.take(9)).containsExactly(1L);
    }

    @Test
    void aStuckMessageLeavesTheStateSmallWhateverIsAcknowledgedBehindIt() {
        queue.put(1).take(1);
        queue.put(20_000);
        int rows = queue.log.rows();
        for (List<Long> some = queue.take(250); !some.isEmpty(); some = queue.take(250)) {
            queue.ack(some);
        }
        assertThat(queue.info().getAcknowledged()).isEqualTo(20_000);
        assertThat(queue.log.rows()).isEqualTo(rows);
    }

    @Test
    void aSparseFilterSearchesALongSpoolInBoundedSteps() {
        queue.put(150, draft -> draft.setSubject("noise").setBody(ByteBuffer.allocate(17_000)));
        queue.put(1, draft -> draft.setSubject("deck/3/heat"));
        queue.set(set -> set.setSubjects(List.of("deck/+/heat")));
        assertThat(((Refusal) queue.call(new Take("g", 1, 1000, "w", false))).getError())
                .isEqualTo("LookAgain");
        queue.pass(0);
        assertThat(queue.counts()).containsExactly(1L, 0L, 0L, 0L);
        assertThat(queue.take(9)).containsExactly(151L);

        queue.put(150, draft -> draft.setBody(ByteBuffer.allocate(17_000)))
                .put(1, draft -> draft.setSubject("deck/4/heat"));
        assertThat(queue.call(new Take("g", 1, 1000, "w", false))).isInstanceOf(Leased.class);
    }

    @Test
    void aGroupStartsAndRewindsToANumberATimeOrNow() {
        queue.put(3).pass(10);
        queue.put(3).ack(queue.take(9));
        queue.set(set -> set.setFrom(new Start(5L, null)));
        assertThat(queue.take(9)).containsExactly(5L, 6L);
        queue.set(set -> set.setFrom(new Start(null, PartitionSandbox.START.plusSeconds(1))));
        assertThat(queue.refusalOf(new Acknowledge("g", queue.receiptsOf(5)))).isEqualTo("StaleReceipt");
        assertThat(queue.take(9)).containsExactly(4L, 5L, 6L);
        queue.set(set -> set.setFrom(new Start(null, null)));
        assertThat(queue.put(1).take(9)).containsExactly(7L);
        assertThat(queue.refusalOf(SetGroup.newBuilder()
                        .setGroup("g")
                        .setFrom(new Start(9L, null))
                        .build()))
                .isEqualTo("PointerPastEnd");
    }

    @Test
    void aPausedGroupHandsOutNothingAndStillTakesReceipts() {
        queue.put(2).take(1);
        queue.set(set -> set.setPaused(true));
        assertThat(queue.take(1)).isEmpty();
        queue.ack(1);
        queue.set(set -> set.setPaused(false));
        assertThat(queue.take(1)).containsExactly(2L);
    }

    @Test
    void aClockThatWasADayFastFreezesNoLeaseAndNoRetry() {
        queue.put(2).log.jumpClock(Duration.ofDays(1));
        queue.take(2);
        queue.retry(1);
        queue.log.jumpClock(Duration.ofDays(-1));
        queue.pass(0);
        assertThat(queue.take(2)).containsExactly(1L);
        queue.ack(1);
        queue.pass(30);
        assertThat(queue.take(2)).containsExactly(2L);
    }

    @Test
    void theLimitsAreRefusedByName() {
        queue.put(5001);
        assertThat(IntStream.range(0, 21).map(round -> queue.take(250).size()).sum())
                .isEqualTo(5000);
        queue.log.submit(IntStream.range(1, 1024)
                .mapToObj(number -> Call.of(
                        "jobs", SetGroup.newBuilder().setGroup("g" + number).build()))
                .toList());
        assertThat(queue.refusalOf(new Take("more", 1, 1, "w", true))).isEqualTo("TooManyGroups");
        IntStream.range(0, 64).forEach(number -> queue.call(routeTo("s" + number)));
        assertThat(queue.refusalOf(routeTo("more"))).isEqualTo("TooManyRoutes");
    }

    private static SetRoute routeTo(String spool) {
        return new SetRoute(new Destination("local", spool, Priority.NORMAL), List.of(), null);
    }
}
