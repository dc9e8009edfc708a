package io.waybill.spool.rules;

import static io.waybill.avro.spool.Priority.BULK;
import static io.waybill.avro.spool.Priority.NORMAL;
import static io.waybill.avro.spool.Priority.URGENT;
import static io.waybill.spool.rules.SpoolSamples.message;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class PriorityRulesTest {
    private final RuleScenario outbox = new RuleScenario(SpoolRulebook.RULES, "sweden");
    private long queued;

    private void queue(String spool, Priority priority, int bytes) {
        outbox.given(new MessageQueued(++queued, spool, message("m".repeat(bytes)), null, priority));
    }

    private List<String> read(@Nullable Priority priority, int maxBytes, String after) {
        return outbox
                .read(new ReadOutbox(Map.of(), maxBytes, priority, after), OutboxPage.class)
                .getConsignments()
                .stream()
                .map(consignment -> consignment.getSpool()
                        + consignment.getParcels().stream()
                                .map(parcel -> parcel.getPosition().getSeq())
                                .toList())
                .toList();
    }

    private static Position at(long seq) {
        return new Position(PartitionSandbox.START, seq);
    }

    private static ReceiveMessages arrival(@Nullable Priority priority, long seq) {
        return new ReceiveMessages(
                "norway", "one", new Consignment("orders", null, List.of(new Parcel(at(seq), message("p")))), priority);
    }

    @Test
    void eachPriorityIsReadAloneOrAllInTheOrderOfTheirNumbers() {
        Stream.of(BULK, URGENT, NORMAL, URGENT).forEach(priority -> queue("a", priority, 1));

        assertThat(read(URGENT, 10_000, "")).containsExactly("a[2, 4]");
        assertThat(read(null, 10_000, "")).containsExactly("a[1, 2, 3, 4]");
    }

    @Test
    void aReceiptDropsOnlyItsOwnPriorityUnlessItIsForAll() {
        Stream.of(BULK, URGENT, NORMAL, URGENT).forEach(priority -> queue("a", priority, 1));

        outbox.when(new RecordReceipt("a", new Receipt(2L, null), URGENT)).then(new MessagesDelivered("a", 2L, URGENT));
        assertThat(read(null, 10_000, "")).containsExactly("a[1, 3, 4]");
        outbox.when(new RecordReceipt("a", new Receipt(3L, null), null))
                .then(new MessagesDelivered("a", 3L, NORMAL), new MessagesDelivered("a", 3L, BULK));
    }

    @Test
    void aMessageThatWasPassedIsNotTakenForARepeat() {
        RuleScenario spool = new RuleScenario(SpoolRulebook.RULES, "orders");
        spool.when(arrival(URGENT, 9))
                .then(new MessageSpooled(1L, message("p")), new MarkMoved("norway", "one:URGENT", at(9)));
        spool.when(arrival(NORMAL, 5))
                .then(new MessageSpooled(2L, message("p")), new MarkMoved("norway", "one:NORMAL", at(5)));
        spool.when(arrival(NORMAL, 5)).then();
    }

    @ParameterizedTest
    @EnumSource(Priority.class)
    void whatCameBeforeTheLinkKnewPrioritiesIsARepeatInEachOfThem(Priority priority) {
        new RuleScenario(SpoolRulebook.RULES, "orders")
                .given(new MarkMoved("norway", "one", at(7)))
                .when(arrival(priority, 7))
                .then()
                .andAnswers(new Receipt(7L, null));
    }

    @Test
    void spoolsShareAPageByBytesWhicheverHasWaitedLongest() {
        IntStream.range(0, 10).forEach(each -> queue("old", NORMAL, 1000));
        IntStream.range(0, 10).forEach(each -> queue("new", NORMAL, 450));

        assertThat(read(NORMAL, 4000, "")).containsExactly("new[11, 12, 13, 14]", "old[1, 2]");
    }

    @Test
    void spoolsThatDoNotFitInAPageAreFirstInTheNext() {
        Stream.of("a", "b", "c").forEach(spool -> queue(spool, NORMAL, 1000));

        assertThat(read(NORMAL, 2000, "")).containsExactly("a[1]", "b[2]");
        assertThat(read(NORMAL, 2000, "b")).containsExactly("c[3]", "a[1]");
    }

    @Test
    void aLargeMessageGoesAloneAndTakesNoRoomFromOthers() {
        queue("a", NORMAL, 50_000);
        queue("a", NORMAL, 1);
        queue("b", NORMAL, 1);
        queue("b", NORMAL, 50_000);

        assertThat(read(NORMAL, 2000, "")).containsExactly("a[1]", "b[3]");
    }
}
