package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.draft;
import static io.waybill.spool.rules.SpoolSamples.message;
import static io.waybill.spool.rules.SpoolSamples.spoolOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.ExpiredMessageDone;
import io.waybill.avro.spool.ExpiryPlanned;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.MessagesExpired;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.RemoveExpired;
import io.waybill.avro.spool.ReplayPointerAdvanced;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.spool.rules.messages.ExpiryRules;
import io.waybill.spool.rules.state.SpoolProblems;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;

class ExpiryRulesTest {
    private static final Duration HOUR = Duration.ofHours(1);
    private static final Instant SOON = PartitionSandbox.START.plusSeconds(60);

    private static Message until(Instant time) {
        return draft("hello").setExpires(time).build();
    }

    /** Each x expires soon, and each o never. */
    private static RuleScenario spoolWith(String kinds) {
        RuleScenario spool = spoolOf(0);
        for (int at = 0; at < kinds.length(); at++) {
            long seq = at + 1L;
            if (kinds.charAt(at) == 'x') {
                spool.given(new MessageSpooled(seq, until(SOON)), new ExpiryPlanned(seq, SOON));
            } else {
                spool.given(new MessageSpooled(seq, message("hello")));
            }
        }
        return spool;
    }

    /** The first letter of each message's status. */
    private static String fates(RuleScenario spool) {
        return LongStream.rangeClosed(
                        1, spool.read(new ShowSpool(false), SpoolInfo.class).getLastSeq())
                .mapToObj(seq -> spool.read(new Inquire(seq), MessageStatus.class)
                        .getStatus()
                        .name()
                        .substring(0, 1))
                .collect(Collectors.joining());
    }

    @Test
    void anExpiryIsPlannedExceptInTheFirstEdition() {
        spoolOf(0)
                .when(new SpoolMessage(until(SOON)))
                .then(new MessageSpooled(1L, until(SOON)), new ExpiryPlanned(1L, SOON));
        spoolOf(0)
                .inEdition(Edition.FIRST)
                .when(new SpoolMessage(until(SOON)))
                .then(new MessageSpooled(1L, until(SOON)));
    }

    @Test
    void oneInThePastIsRefused() {
        Message stale = until(PartitionSandbox.START.minus(HOUR));
        spoolOf(0).when(new SpoolMessage(stale)).thenRefused(Problem.BAD_PARAMETER);
        spoolOf(0).when(new ForwardMessage("orders", stale, Priority.NORMAL)).thenRefused(Problem.BAD_PARAMETER);
        spoolOf(0).inEdition(Edition.FIRST).when(new SpoolMessage(stale)).then(new MessageSpooled(1L, stale));
    }

    @Test
    void theTimerRemovesWhatHasCertainlyExpired() {
        spoolWith("xo").when(new RemoveExpired()).then();
        spoolWith("xo").afterJump(HOUR).when(new RemoveExpired()).then();
        RuleScenario spool = spoolWith("xo").after(HOUR);
        spool.when(new RemoveExpired()).then(new MessagesExpired(List.of(new ExpiryPlanned(1L, SOON)), true));
        assertThat(spool.read(new ShowSpool(false), SpoolInfo.class).getMessages())
                .isEqualTo(1);
    }

    @Test
    void aFullSpoolDoesNotWaitForIt() {
        spoolWith("ox")
                .given(new LimitsAdvised(2L, 10L))
                .after(HOUR)
                .when(new SpoolMessage(message("hello")))
                .then(
                        new MessagesExpired(List.of(new ExpiryPlanned(2L, SOON)), true),
                        new MessageSpooled(3L, message("hello")));
        spoolWith("ox")
                .given(new LimitsAdvised(0L, 10L))
                .after(HOUR)
                .when(new SpoolMessage(message("longer")))
                .thenRefused(SpoolProblems.SPOOL_FULL);
    }

    @Test
    void whatThePointerPassesAfterItsExpiryStaysExpiredHoweverFarTheTimerIsBehind() {
        String many = "x".repeat(ExpiryRules.TIMER_BATCH);
        RuleScenario spool = spoolWith("xo" + many + "oxo")
                .given(new ReplayPointerAdvanced(1L, false))
                .after(HOUR);
        String expected = "DD" + "E".repeat(many.length()) + "DED";
        spool.when(new SetReplayPointer((long) expected.length(), false, null));
        for (SpecificRecord next : List.of(new RemoveExpired(), new Discard(null), new RemoveExpired())) {
            assertThat(fates(spool)).isEqualTo(expected);
            spool.when(next);
        }
        assertThat(fates(spool)).isEqualTo(expected);
    }

    @Test
    void oneThatExpiredInAWorkersHandsIsDone() {
        RuleScenario spool = spoolWith("xxx").after(HOUR);
        spool.when(new RemoveExpired());
        spool.when(new SetReplayPointer(2L, true, null))
                .then(new ExpiredMessageDone(2L), new ReplayPointerAdvanced(2L, true));
        assertThat(fates(spool)).isEqualTo("EDE");
    }

    @Test
    void aCallThatFoundTheSpoolFullSucceedsUnderItsIdOnceThereIsRoom() {
        PartitionSandbox sandbox = new PartitionSandbox(SpoolRulebook.RULES);
        List<Call> put = List.of(new Call("orders", "import.1", new SpoolMessage(message("hello"))));
        sandbox.submit("orders", new Advise(null, 1L, null, null, null, null, null));
        assertThat(sandbox.submit(put)).singleElement().isInstanceOf(Refusal.class);
        sandbox.submit("orders", new Advise(null, 0L, null, null, null, null, null));
        assertThat(sandbox.submit(put)).containsExactly(new Spooled(1L));
        assertThat(sandbox.submit(put)).containsExactly(new Spooled(1L));
    }
}
