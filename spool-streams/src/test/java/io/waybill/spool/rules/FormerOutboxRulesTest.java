package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.message;
import static io.waybill.spool.rules.SpoolSamples.spoolOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.CloseFormerOutbox;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.FormerPage;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadFormerOutbox;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.spool.rules.state.SpoolProblems;
import java.util.List;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/** A node that was killed before its upgrade may have left these commands undecided. */
class FormerOutboxRulesTest {
    private static final Receipt NOTHING_TAKEN = new Receipt(0L, SpoolProblems.SPOOL_FULL.refusal("full"));

    private static Position at(long seq) {
        return new Position(PartitionSandbox.START, seq);
    }

    private static ReceiveMessages from(String incarnation, @Nullable Position previous, long... numbers) {
        return new ReceiveMessages(
                "norway",
                incarnation,
                new Consignment(
                        "orders",
                        previous,
                        LongStream.of(numbers)
                                .mapToObj(seq -> new Parcel(at(seq), message("p" + seq)))
                                .toList()),
                null);
    }

    private static MarkMoved mark(String incarnation, long seq) {
        return new MarkMoved("norway", incarnation, at(seq));
    }

    private static RuleScenario outbox(String... spools) {
        RuleScenario outbox = new RuleScenario(SpoolRulebook.RULES, "sweden");
        for (int place = 0; place < spools.length; place++) {
            outbox.given(new MessageQueued(place + 1L, spools[place], message("m"), null, Priority.NORMAL));
        }
        return outbox;
    }

    @Test
    void aMessageIsAcknowledgedOnceItIsInTheOutbox() {
        outbox("a")
                .when(new ForwardMessage("b", message("x"), Priority.NORMAL))
                .then(new MessageQueued(2L, "b", message("x"), null, Priority.NORMAL))
                .andAnswers(new Spooled(2L));
    }

    @Test
    void theMarkMovesInTheDecisionThatSpoolsUnderANewNumber() {
        spoolOf(3)
                .inEdition(Edition.SECOND)
                .when(from("one", null, 7, 9))
                .then(new MessageSpooled(4L, message("p7")), new MessageSpooled(5L, message("p9")), mark("one", 9))
                .andAnswers(new Receipt(9L, null));
    }

    @Test
    void whatComesAgainIsOnlyAcknowledged() {
        spoolOf(1)
                .inEdition(Edition.SECOND)
                .given(mark("one", 7))
                .when(from("one", null, 6, 7))
                .then()
                .andAnswers(new Receipt(7L, null));
    }

    @Test
    void aWipedSiteStartsAtOneAgain() {
        spoolOf(1)
                .inEdition(Edition.SECOND)
                .given(mark("one", 7))
                .when(from("two", null, 1))
                .then(new MessageSpooled(2L, message("p1")), mark("two", 1));
    }

    @Test
    void nothingOvertakesAMessageThatHasNotArrived() {
        spoolOf(1)
                .inEdition(Edition.SECOND)
                .given(mark("one", 3))
                .when(from("one", at(5), 6))
                .then();
    }

    @Test
    void aMessageThatExpiredBeforeItLeftOnlyMovesTheMark() {
        spoolOf(1)
                .inEdition(Edition.SECOND)
                .when(new ReceiveMessages(
                        "norway", "one", new Consignment("orders", null, List.of(new Parcel(at(1), null))), null))
                .then(mark("one", 1));
    }

    @Test
    void aFullSpoolTakesWhatFits() {
        spoolOf(1)
                .inEdition(Edition.SECOND)
                .given(new LimitsAdvised(2L, 0L))
                .when(from("one", null, 1, 2))
                .then(new MessageSpooled(2L, message("p1")), mark("one", 1));
    }

    @Test
    void aReceiptDropsTheMessagesOfItsSpoolOnly() {
        RuleScenario outbox = outbox("a", "b", "a");
        outbox.when(new RecordReceipt("a", new Receipt(3L, null), null))
                .then(new MessagesDelivered("a", 3L, Priority.NORMAL));
        assertThat(outbox.read(new ReadFormerOutbox(), FormerPage.class).getSpool())
                .isEqualTo("b");
    }

    @Test
    void aRefusalIsRecordedOnceAndKeepsTheMessage() {
        RuleScenario outbox = outbox("a");
        outbox.when(new RecordReceipt("a", NOTHING_TAKEN, null)).then(new MessagesHeld("a", "SpoolFull", "full"));
        outbox.when(new RecordReceipt("a", NOTHING_TAKEN, null)).then();
        outbox.when(new CloseFormerOutbox()).thenRefused(Problem.NOT_EMPTY);
    }
}
