package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.draft;
import static io.waybill.spool.rules.SpoolSamples.message;
import static io.waybill.spool.rules.SpoolSamples.replay;
import static io.waybill.spool.rules.SpoolSamples.spoolOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class SpoolClockTest {
    private static final Duration DAY = Duration.ofDays(1);

    private static Message forAnHour() {
        return draft("m").setExpires(PartitionSandbox.START.plusSeconds(3600)).build();
    }

    private static RuleScenario orders() {
        return spoolOf(0).given(new MessageSpooled(1L, forAnHour()));
    }

    @Test
    void aDiscardAfterOneCallUnderAFastClockSparesWhatHasNotExpired() {
        RuleScenario orders = orders().afterJump(DAY);
        orders.when(new SpoolMessage(message("x")));
        orders.afterJump(DAY.negated()).when(new Discard(null));
        assertThat(replay(orders, null)).containsExactly("n1", "n2");
    }

    @Test
    void soDoesOneUnderTheFastClockItself() {
        RuleScenario orders = orders().afterJump(DAY);
        orders.when(new Discard(null))
                .then(new MessagesDiscarded(0L, null, 0L, PartitionSandbox.START, true), new SpaceFreed(1L));
        assertThat(replay(orders.afterJump(DAY.negated()), null)).containsExactly("n1");
    }
}
