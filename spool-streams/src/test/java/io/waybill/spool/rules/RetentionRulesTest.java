package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Bury;
import io.waybill.avro.spool.Cursor;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.DropDead;
import io.waybill.avro.spool.Fate;
import io.waybill.avro.spool.Handled;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadJob;
import io.waybill.avro.spool.ReadSpool;
import io.waybill.avro.spool.Redrive;
import io.waybill.avro.spool.RemoveGroup;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Take;
import io.waybill.avro.spool.Trim;
import io.waybill.avro.spool.WhenFull;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.testkit.PartitionSandbox;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class RetentionRulesTest {
    private final GroupFixture queue = new GroupFixture();

    @AfterEach
    void theStateFollowsFromTheEvents() {
        queue.log.verify();
    }

    private Fate fateOf(long seq) {
        return queue.read(new Inquire(seq), MessageStatus.class).getStatus();
    }

    @Test
    void aDiscardAndACheckpointSpareWhatAGroupOrRouteHasNotSettled() {
        queue.put(4).put(1, draft -> draft.setSubject("far")).take(5);
        queue.call(new SetRoute(new Destination("shore", "jobs", Priority.NORMAL), List.of("far"), null));
        queue.ack(1, 4, 5);
        queue.retry(2);
        queue.put(1).call(new SetReplayPointer(6L, false, null));
        queue.call(new Discard(null));
        assertThat(queue.stored()).containsExactly(2L, 3L, 5L, 6L);
        queue.ack(3);
        queue.call(new WriteCheckpoint(SpoolSamples.message("state"), false, null));
        assertThat(queue.stored()).containsExactly(2L, 5L, 6L, 7L);
        queue.pass(1);
        assertThat(queue.take(9)).containsExactly(2L, 6L);
    }

    @Test
    void ageSparesOnlyTheCheckpointAndTheGroupCountsWhatItLost() {
        queue.advise(advice -> advice.setKeepForMillis(60_000L));
        queue.put(3).call(new WriteCheckpoint(SpoolSamples.message("state"), true, null));
        queue.ack(queue.take(1));
        queue.pass(30);
        queue.put(1).pass(30);
        assertThat(queue.stored()).containsExactly(4L, 5L);
        assertThat(queue.counts()).containsExactly(1L, 0L, 0L, 2L);
        queue.call(new SetReplayPointer(5L, false, null));
        assertThat(fateOf(2)).isEqualTo(Fate.EXPIRED);
        queue.pass(30);
        assertThat(queue.stored()).containsExactly(4L);
        assertThat(queue.log.tasks(Trim.class)).isEmpty();
    }

    @Test
    void aClockThatJumpsAheadDropsNothing() {
        queue.advise(advice -> advice.setKeepForMillis(60_000L));
        queue.put(3).log.jumpClock(Duration.ofDays(1));
        queue.pass(0);
        assertThat(queue.stored()).hasSize(3);
        queue.log.jumpClock(Duration.ofDays(-1));
        queue.pass(61);
        assertThat(queue.stored()).isEmpty();
    }

    @Test
    void aFullSpoolCanDropItsOldestAndAReaderIsTold() {
        queue.advise(advice -> advice.setMaxMessages(3L).setMaxBytes(100L).setWhenFull(WhenFull.DROP_OLDEST));
        Cursor behind =
                queue.read(new ReadSpool(null, null, true), DeliveryPage.class).getCursor();
        queue.put(5);
        assertThat(SpoolSamples.replay(
                        query -> queue.read(query, DeliveryPage.class), new ReadSpool(behind, null, true)))
                .containsExactly("missed 1..2", "n3", "n4", "n5");
        assertThat(queue.counts()).containsExactly(3L, 0L, 0L, 2L);
        assertThat(queue.refusalOf(new SpoolMessage(SpoolSamples.message("x".repeat(101)))))
                .isEqualTo("SpoolFull");
        queue.advise(advice -> advice.setMaxMessages(1L));
        queue.pass(0);
        assertThat(queue.stored()).containsExactly(5L);
    }

    @Test
    void aMessageGoesOnceEveryGroupHasSettledItAndNotIfNoneWantedIt() {
        queue.set(set -> set.setSubjects(List.of("a")));
        queue.call(
                SetGroup.newBuilder().setGroup("slow").setSubjects(List.of("a")).build());
        queue.advise(advice -> advice.setDropAcked(true));
        queue.put(3, draft -> draft.setSubject("a")).put(1).ack(queue.take(2));
        queue.take("slow", 1);
        queue.call(new Acknowledge("slow", queue.receiptsOf(1)));
        queue.pass(0);
        assertThat(queue.stored()).containsExactly(2L, 3L, 4L);
        assertThat(fateOf(1)).isEqualTo(Fate.DONE);
        queue.call(new RemoveGroup("slow"));
        queue.pass(0);
        assertThat(queue.stored()).containsExactly(3L, 4L);
    }

    @Test
    void itAlsoGoesIfItDiesInTheLastGroupThatOwedItHoweverItDies() {
        queue.set(set -> set.setMaxTries(1));
        queue.advise(advice -> advice.setDropAcked(true));
        queue.pass(0);
        queue.put(3).take(3);

        queue.call(new Bury("g", queue.receiptsOf(1), "bad"));
        queue.retry(2);
        assertThat(queue.stored()).containsExactly(3L);
        queue.pass(31);

        assertThat(queue.stored()).isEmpty();
        queue.call(new Redrive("g", 0L, null));
        assertThat(queue.take(3)).containsExactly(1L, 2L, 3L);
    }

    @Test
    void aDeadLetterKeepsItsBodyUntilItIsRedrivenOrDropped() {
        queue.advise(advice -> advice.setKeepForMillis(1000L));
        queue.put(2).take(2);
        queue.call(new Bury("g", queue.receiptsOf(1, 2), "bad"));
        queue.pass(60);
        assertThat(queue.stored()).isEmpty();
        assertThat(queue.call(new Redrive("g", 0L, 1L))).isEqualTo(new Handled(1L, 0L, null));
        assertThat(queue.take(9)).containsExactly(1L);
        assertThat(queue.read(new ReadJob("g", 1L), Held.class).getMessage()).isEqualTo(SpoolSamples.message("body"));
        assertThat(queue.call(new DropDead("g", 0L, null))).isEqualTo(new Handled(1L, 0L, null));
        assertThat(queue.counts()).containsExactly(0L, 1L, 0L, 0L);
    }

    @Test
    void aRemovedSpoolsNameIsFreeAtOnceAndItsReadersAreTold() {
        queue.advise(advice -> advice.setKeepForMillis(9_000_000L));
        queue.put(1500, draft -> draft.setExpires(PartitionSandbox.START.plusSeconds(9000)))
                .take(1);
        Cursor reader =
                queue.read(new ReadSpool(null, null, true), DeliveryPage.class).getCursor();
        assertThat(queue.refusalOf(new RemoveSpool(false))).isEqualTo("NotEmpty");
        queue.call(new RemoveSpool(true));
        assertThat(queue.refusalOf(new Take("g", 1, 1, "w", false))).isEqualTo("SpoolRemoved");

        assertThat(queue.call(new SpoolMessage(SpoolSamples.message("new")))).isEqualTo(new Spooled(1L));
        assertThat(((Refusal) queue.log.read("jobs", new ReadSpool(reader, null, true))).getError())
                .isEqualTo("SpoolRemoved");
        assertThat(queue.refusalOf(new SetReplayPointer(1L, true, 0L))).isEqualTo("SpoolRemoved");
        List<String> old = queue.receiptsOf(1);
        assertThat(queue.take(9)).containsExactly(1L);
        assertThat(queue.refusalOf(new Acknowledge("g", old))).isEqualTo("StaleReceipt");
        queue.pass(0);
        assertThat(queue.stored()).containsExactly(1L);
        queue.call(new RemoveSpool(true));
        assertThat(queue.log.rows()).as("only the vacancy is left").isEqualTo(1);
    }
}
