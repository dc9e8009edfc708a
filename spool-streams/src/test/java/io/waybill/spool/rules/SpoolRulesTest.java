package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.message;
import static io.waybill.spool.rules.SpoolSamples.replay;
import static io.waybill.spool.rules.SpoolSamples.spoolOf;
import static io.waybill.spool.rules.state.SpoolProblems.ALREADY_DONE;
import static io.waybill.spool.rules.state.SpoolProblems.CURRENT_CHECKPOINT;
import static io.waybill.spool.rules.state.SpoolProblems.NO_SUCH_MESSAGE;
import static io.waybill.spool.rules.state.SpoolProblems.NO_SUCH_SPOOL;
import static io.waybill.spool.rules.state.SpoolProblems.POINTER_BACKWARDS;
import static io.waybill.spool.rules.state.SpoolProblems.POINTER_PAST_END;
import static io.waybill.spool.rules.state.SpoolProblems.SPOOL_FULL;
import static io.waybill.spool.rules.state.SpoolProblems.TOO_MANY_DISCARDS;
import static io.waybill.spool.rules.state.SpoolProblems.WOULD_SKIP;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.CheckpointPointerMoved;
import io.waybill.avro.spool.CheckpointWritten;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageCancelled;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Sweep;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.spool.rules.messages.SpoolRules;
import org.junit.jupiter.api.Test;

class SpoolRulesTest {
    private static final Message HELLO = message("hello");

    private static RuleScenario consumed(int last, long pointer) {
        return spoolOf(last).given(new ReplayPointerAdvanced(pointer, false));
    }

    @Test
    void numbersStartAtOneAndHaveNoGaps() {
        spoolOf(0)
                .when(new SpoolMessage(HELLO))
                .then(new MessageSpooled(1L, HELLO))
                .andAnswers(new Spooled(1L));
        spoolOf(2)
                .given(new MessageCancelled(2L, true))
                .when(new SpoolMessage(HELLO))
                .then(new MessageSpooled(3L, HELLO));
    }

    @Test
    void aSpoolExistsFromItsFirstMessage() {
        spoolOf(0).when(new SetReplayPointer(0L, false, null)).thenRefused(NO_SUCH_SPOOL);
        spoolOf(0).when(new Discard(null)).thenRefused(NO_SUCH_SPOOL);
    }

    @Test
    void theReplayPointerOnlyAdvancesAndNotPastTheEnd() {
        consumed(5, 3).when(new SetReplayPointer(5L, false, null)).then(new ReplayPointerAdvanced(5L, false));
        consumed(5, 3).when(new SetReplayPointer(3L, false, null)).then();
        consumed(5, 3).when(new SetReplayPointer(2L, false, null)).thenRefused(POINTER_BACKWARDS);
        consumed(5, 3).when(new SetReplayPointer(6L, false, null)).thenRefused(POINTER_PAST_END);
    }

    @Test
    void aCheckpointDiscardsAndCoversWhatIsConsumed() {
        consumed(69, 66)
                .when(new WriteCheckpoint(HELLO, false, null))
                .then(
                        new MessagesDiscarded(66L, null, 0L, null, true),
                        new SpaceFreed(66L),
                        new CheckpointWritten(70L, 66L, HELLO))
                .andAnswers(new Spooled(70L));
    }

    @Test
    void aPrependedCheckpointGetsAFreshNumberAndCoversNothing() {
        spoolOf(2).when(new WriteCheckpoint(HELLO, true, null)).then(new CheckpointWritten(3L, 0L, HELLO));
    }

    @Test
    void aDiscardRemovesNothingWhileThePointerIsUnset() {
        spoolOf(3).when(new Discard(null)).then();
    }

    @Test
    void theCheckpointPointerMovesEitherWayButSkipsNothingUnconsumed() {
        consumed(5, 3).when(new SetCheckpointPointer(4L)).then(new CheckpointPointerMoved(4L));
        consumed(5, 3)
                .given(new CheckpointPointerMoved(4L))
                .when(new SetCheckpointPointer(1L))
                .then(new CheckpointPointerMoved(1L));
        consumed(5, 3).when(new SetCheckpointPointer(5L)).thenRefused(WOULD_SKIP);
        consumed(5, 3).when(new SetCheckpointPointer(6L)).thenRefused(NO_SUCH_MESSAGE);
    }

    @Test
    void onlyAMessageThatIsNotDoneCanBeCancelled() {
        consumed(5, 3).when(new Cancel(4L)).then(new MessageCancelled(4L, true));
        consumed(5, 3)
                .given(new MessageCancelled(4L, true))
                .when(new Cancel(4L))
                .then();
        consumed(5, 3).when(new Cancel(3L)).thenRefused(ALREADY_DONE);
        consumed(5, 3).when(new Cancel(6L)).thenRefused(NO_SUCH_MESSAGE);
        spoolOf(1)
                .given(new CheckpointWritten(2L, 0L, HELLO))
                .when(new Cancel(2L))
                .thenRefused(CURRENT_CHECKPOINT);
    }

    @Test
    void aFullSpoolRefusesNewMessagesButTakesACheckpoint() {
        spoolOf(2)
                .given(new LimitsAdvised(2L, 0L))
                .when(new SpoolMessage(HELLO))
                .thenRefused(SPOOL_FULL);
        spoolOf(2)
                .given(new LimitsAdvised(0L, 8L))
                .when(new SpoolMessage(HELLO))
                .thenRefused(SPOOL_FULL);
        spoolOf(2)
                .given(new LimitsAdvised(0L, 9L))
                .when(new SpoolMessage(HELLO))
                .then(new MessageSpooled(3L, HELLO));
        spoolOf(2)
                .given(new LimitsAdvised(2L, 0L))
                .when(new WriteCheckpoint(HELLO, false, null))
                .then(new CheckpointWritten(3L, 0L, HELLO));
    }

    @Test
    void adviceKeepsTheLimitThatItDoesNotName() {
        spoolOf(2)
                .given(new LimitsAdvised(7L, 9L))
                .when(new Advise(1L, null, null, null, null, null, null))
                .then(new LimitsAdvised(1L, 9L));
    }

    @Test
    void aLargeDiscardHidesAtOnceAndFreesAStretchAtATime() {
        RuleScenario spool = spoolOf(0);
        for (long seq = 1; seq <= 100; seq++) {
            spool.given(new MessageSpooled(seq, message("x".repeat(20_000))));
        }
        spool.given(new ReplayPointerAdvanced(99L, false));

        spool.when(new Discard(null)).then(new MessagesDiscarded(99L, null, 0L, null, true), new SpaceFreed(64L));
        assertThat(replay(spool, null)).containsExactly("n100");
        spool.when(new Sweep()).then(new SpaceFreed(99L));
        assertThat(spool.read(new ShowSpool(false), SpoolInfo.class))
                .returns(1L, SpoolInfo::getMessages)
                .returns(false, SpoolInfo::getSweeping);
    }

    @Test
    void pendingDiscardsAreBounded() {
        RuleScenario spool = consumed(2, 1);
        for (int i = 0; i < SpoolRules.MAX_PENDING_DISCARDS; i++) {
            spool.given(new MessagesDiscarded(1L, null, 0L, null, true));
        }

        spool.when(new Discard(null)).thenRefused(TOO_MANY_DISCARDS);
    }
}
