package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.draft;
import static io.waybill.spool.rules.SpoolSamples.message;
import static io.waybill.spool.rules.SpoolSamples.replay;
import static io.waybill.spool.rules.SpoolSamples.spoolOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesDiscarded;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.time.Duration;
import java.util.List;
import java.util.Map;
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

    @Test
    void anOutboxNeitherDropsAMessageNorPlacesItBeforeAnEarlierOne() {
        RuleScenario outbox = new RuleScenario(SpoolRulebook.RULES, "sweden").afterJump(DAY);
        outbox.when(new ForwardMessage("orders", forAnHour(), Priority.NORMAL));
        assertThat(parcels(outbox)).extracting(Parcel::getMessage).containsExactly(forAnHour());
        outbox.afterJump(DAY.negated()).when(new ForwardMessage("orders", message("x"), Priority.NORMAL));
        assertThat(parcels(outbox))
                .extracting(Parcel::getPosition)
                .containsExactly(
                        new Position(PartitionSandbox.START.plus(DAY), 1L),
                        new Position(PartitionSandbox.START.plus(DAY), 2L));
    }

    private static List<Parcel> parcels(RuleScenario outbox) {
        return outbox.read(new ReadOutbox(Map.of(), 100_000, null, ""), OutboxPage.class)
                .getConsignments()
                .get(0)
                .getParcels();
    }
}
