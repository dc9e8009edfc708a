package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.draft;
import static io.waybill.spool.rules.SpoolSamples.key;
import static io.waybill.spool.rules.SpoolSamples.message;
import static io.waybill.spool.rules.SpoolSamples.replay;
import static io.waybill.spool.rules.SpoolSamples.spoolOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.CheckpointPointerMoved;
import io.waybill.avro.spool.CheckpointWritten;
import io.waybill.avro.spool.Cursor;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.Fate;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.PlayThroughSwitched;
import io.waybill.avro.spool.ReadSpool;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class ReplayRulesTest {
    private static final Message STATE = message("state");

    private static RuleScenario one(Message message) {
        return spoolOf(0).given(new MessageSpooled(1L, message), new ReplayPointerAdvanced(1L, false));
    }

    @Test
    void recoveryGivesTheCheckpointAndThenWhatItDoesNotCover() {
        RuleScenario spool =
                spoolOf(69).given(new ReplayPointerAdvanced(66L, false), new CheckpointWritten(70L, 66L, STATE));

        assertThat(replay(spool, key(1000L, null))).containsExactly("c70", "n67", "n68", "n69");
        assertThat(replay(spool.given(new ReplayPointerAdvanced(68L, false)), null))
                .containsExactly("c70", "r67", "r68", "n69");
    }

    @Test
    void thePatternFiltersTheReplayedPartOnlyAndItsBoundsAreInclusive() {
        assertThat(replay(spoolOf(6).given(new ReplayPointerAdvanced(4L, false)), key(2L, 3L)))
                .containsExactly("r2", "r3", "n5", "n6");
    }

    @Test
    void aMessageWithoutAConstrainedKeyDoesNotMatch() {
        assertThat(replay(one(STATE), key(null, null))).isEmpty();
    }

    @Test
    void keywordsMatchInNumberAndOrder() {
        RuleScenario spool = one(draft("m").setKeywords(List.of("a", "b")).build());
        Function<List<String>, List<String>> with = keywords ->
                replay(spool, Pattern.newBuilder().setKeywords(keywords).build());

        assertThat(with.apply(List.of("a", "b"))).containsExactly("r1");
        assertThat(with.apply(List.of("b", "a"))).isEmpty();
        assertThat(with.apply(List.of("a"))).isEmpty();
    }

    @Test
    void senderSpoolerAndTimeAreEachMatched() {
        RuleScenario spool = one(draft("m").setSender("bert").build());

        assertThat(replay(
                        spool,
                        Pattern.newBuilder()
                                .setSender("bert")
                                .setSpooler("anna")
                                .setSince(PartitionSandbox.START)
                                .setUntil(PartitionSandbox.START)
                                .build()))
                .containsExactly("r1");
        assertThat(replay(spool, Pattern.newBuilder().setSender("anna").build()))
                .isEmpty();
        assertThat(replay(spool, Pattern.newBuilder().setSpooler("bert").build()))
                .isEmpty();
        assertThat(replay(
                        spool,
                        Pattern.newBuilder()
                                .setSince(PartitionSandbox.START.plusMillis(1))
                                .build()))
                .isEmpty();
        assertThat(replay(
                        spool,
                        Pattern.newBuilder()
                                .setUntil(PartitionSandbox.START.minusMillis(1))
                                .build()))
                .isEmpty();
    }

    @Test
    void onAnOrdinaryMessageTheCheckpointPointerStartsTheReplayThere() {
        assertThat(replay(spoolOf(4).given(new ReplayPointerAdvanced(3L, false), new CheckpointPointerMoved(2L)), null))
                .containsExactly("r2", "r3", "n4");
    }

    @Test
    void aCheckpointIsNeverPlayedThrough() {
        RuleScenario spool = spoolOf(1).given(new CheckpointWritten(2L, 0L, STATE), new MessageSpooled(3L, STATE));

        assertThat(replay(
                        query -> spool.read(query, DeliveryPage.class),
                        new ReadSpool(new Cursor(1L, 0L, 0L, 0L), null, true)))
                .containsExactly("n3");
    }

    @Test
    void withPlayThroughOffOnlyTheConsumedPartComes() {
        RuleScenario spool = spoolOf(3).given(new ReplayPointerAdvanced(1L, false), new PlayThroughSwitched(false));

        assertThat(replay(spool, null)).containsExactly("r1");
        assertThat(replay(spool.given(new PlayThroughSwitched(true)), null)).containsExactly("r1", "n2", "n3");
    }

    @Test
    void aDiscardKeepsTheCurrentCheckpointUnlessItWritesANewOne() {
        RuleScenario spool =
                spoolOf(1).given(new CheckpointWritten(2L, 0L, STATE), new ReplayPointerAdvanced(2L, false));

        spool.when(new Discard(null));
        assertThat(replay(spool, null)).containsExactly("c2");
        spool.when(new WriteCheckpoint(STATE, false, null));
        assertThat(spool.read(new ShowSpool(false), SpoolInfo.class).getMessages())
                .isEqualTo(1);
    }

    @Test
    void anExpiredMessageIsNotDeliveredAndAnyDiscardRemovesIt() {
        RuleScenario spool = spoolOf(1)
                .given(new MessageSpooled(
                        2L,
                        draft("m")
                                .setExpires(PartitionSandbox.START.plusSeconds(10))
                                .build()));
        assertThat(replay(spool, null)).containsExactly("n1", "n2");

        assertThat(replay(spool.after(Duration.ofSeconds(10)), null)).containsExactly("n1");
        assertThat(spool.read(new Inquire(2L), MessageStatus.class).getStatus()).isEqualTo(Fate.EXPIRED);
        assertThat(spool.read(new ShowSpool(false), SpoolInfo.class).getMessages())
                .isEqualTo(2);
        spool.when(new Discard(key(7L, 7L)));
        assertThat(spool.read(new ShowSpool(false), SpoolInfo.class).getMessages())
                .isEqualTo(1);
    }

    @Test
    void aReaderThatADiscardOvertookIsToldWhatItMissed() {
        RuleScenario spool = spoolOf(6).given(new ReplayPointerAdvanced(5L, false));
        spool.when(new Discard(null));

        assertThat(replay(
                        query -> spool.read(query, DeliveryPage.class),
                        new ReadSpool(new Cursor(2L, 0L, 0L, 0L), null, true)))
                .containsExactly("missed 3..5", "n6");
    }
}
