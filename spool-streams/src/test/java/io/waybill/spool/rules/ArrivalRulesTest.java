package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.message;
import static io.waybill.spool.rules.SpoolSamples.spoolOf;

import io.waybill.avro.site.ItemBatch;
import io.waybill.avro.site.ItemsArrived;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneReceipt;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.spool.FormerName;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MessageItem;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.SpoolArrivals;
import io.waybill.avro.spool.SpoolRemoved;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.testkit.PartitionSandbox;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ArrivalRulesTest {
    private static final LaneId LANE = new LaneId("spool", "orders", Priority.NORMAL);

    private static SpoolArrivals from(long epoch, @Nullable StreamPosition previous, Long... numbers) {
        return new SpoolArrivals(
                new ItemBatch("norway", LANE, previous, epoch, List.of(numbers)),
                Stream.of(numbers)
                        .map(number -> new MessageItem(message("p" + number), null))
                        .toList());
    }

    private static ItemsArrived mark(long epoch, long number) {
        return new ItemsArrived("norway", LANE, new StreamPosition(epoch, number));
    }

    private static LaneReceipt through(long epoch, long number) {
        return new LaneReceipt(List.of(new StreamPosition(epoch, number)), null);
    }

    @Test
    void theMarkMovesInTheDecisionThatSpoolsUnderANewNumber() {
        spoolOf(3)
                .when(from(1, null, 7L, 9L))
                .then(new MessageSpooled(4L, message("p7")), new MessageSpooled(5L, message("p9")), mark(1, 9))
                .andAnswers(through(1, 9));
    }

    @Test
    void whatComesAgainIsOnlyAcknowledged() {
        spoolOf(1).given(mark(1, 7)).when(from(1, null, 6L, 7L)).then().andAnswers(through(1, 7));
    }

    @Test
    void aNumberThatComesAgainInAnotherEpochIsNoRepeat() {
        spoolOf(1)
                .given(mark(1, 7))
                .when(from(2, new StreamPosition(1L, 5L), 6L))
                .then(new MessageSpooled(2L, message("p6")), mark(2, 6));
    }

    @Test
    void nothingOvertakesAMessageThatHasNotArrivedAndTheSenderIsToldWhatHas() {
        spoolOf(1)
                .given(mark(1, 3), mark(2, 4))
                .when(from(2, new StreamPosition(2L, 5L), 6L))
                .then()
                .andAnswers(new LaneReceipt(
                        List.of(new StreamPosition(2L, 4L), new StreamPosition(1L, 3L)),
                        SiteProblems.OUT_OF_ORDER.refusal("an earlier item has not arrived")));
    }

    @Test
    void aFullSpoolTakesWhatFits() {
        spoolOf(1)
                .given(new LimitsAdvised(2L, 0L))
                .when(from(1, null, 1L, 2L))
                .then(new MessageSpooled(2L, message("p1")), mark(1, 1));
    }

    @Test
    void aSpoolThatIsRemovedAndMadeAgainTakesTheNextMessageAndNoEarlierOne() {
        spoolOf(1)
                .given(mark(1, 7), new SpoolRemoved())
                .when(from(1, new StreamPosition(1L, 6L), 7L, 8L))
                .then(new MessageSpooled(1L, message("p8")), mark(1, 8));
    }

    @ParameterizedTest
    @ValueSource(strings = {"old", "old:NORMAL"})
    void aMessageThatHadArrivedFromAFormerOutboxOnlyMovesTheMark(String source) {
        Position position = new Position(PartitionSandbox.START, 40L);
        SpoolArrivals arrivals = from(1, null, 1L);
        arrivals.getMessages().get(0).setFormer(new FormerName("old", position));

        spoolOf(1)
                .given(new MarkMoved("norway", source, position))
                .when(arrivals)
                .then(mark(1, 1));
    }
}
