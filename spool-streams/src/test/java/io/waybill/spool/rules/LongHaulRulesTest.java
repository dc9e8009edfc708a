package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.draft;
import static io.waybill.spool.rules.SpoolSamples.message;
import static io.waybill.spool.rules.SpoolSamples.spoolOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Consignment;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.LaneCursor;
import io.waybill.avro.spool.LimitsAdvised;
import io.waybill.avro.spool.MarkMoved;
import io.waybill.avro.spool.MessageQueued;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.MessagesDelivered;
import io.waybill.avro.spool.MessagesHeld;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.avro.spool.OutboxPage;
import io.waybill.avro.spool.OutboxReport;
import io.waybill.avro.spool.Parcel;
import io.waybill.avro.spool.Position;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ReadOutbox;
import io.waybill.avro.spool.Receipt;
import io.waybill.avro.spool.ReceiveMessages;
import io.waybill.avro.spool.RecordReceipt;
import io.waybill.avro.spool.ShowOutbox;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.eventlog.testkit.RulebookSimulation;
import io.waybill.spool.rules.state.SpoolProblems;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.LongStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class LongHaulRulesTest {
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
                .when(from("one", null, 7, 9))
                .then(new MessageSpooled(4L, message("p7")), new MessageSpooled(5L, message("p9")), mark("one", 9))
                .andAnswers(new Receipt(9L, null));
    }

    @Test
    void whatComesAgainIsOnlyAcknowledged() {
        spoolOf(1).given(mark("one", 7)).when(from("one", null, 6, 7)).then().andAnswers(new Receipt(7L, null));
    }

    @Test
    void aWipedSiteStartsAtOneAgain() {
        spoolOf(1)
                .given(mark("one", 7))
                .when(from("two", null, 1))
                .then(new MessageSpooled(2L, message("p1")), mark("two", 1));
    }

    @Test
    void nothingOvertakesAMessageThatHasNotArrived() {
        spoolOf(1).given(mark("one", 3)).when(from("one", at(5), 6)).then();
    }

    @Test
    void aMessageThatExpiredBeforeItLeftOnlyMovesTheMark() {
        spoolOf(1)
                .when(new ReceiveMessages(
                        "norway", "one", new Consignment("orders", null, List.of(new Parcel(at(1), null))), null))
                .then(mark("one", 1));
    }

    @Test
    void aFullSpoolTakesWhatFits() {
        spoolOf(1)
                .given(new LimitsAdvised(2L, 0L))
                .when(from("one", null, 1, 2))
                .then(new MessageSpooled(2L, message("p1")), mark("one", 1));
    }

    @Test
    void aReceiptDropsTheMessagesOfItsSpoolOnly() {
        RuleScenario outbox = outbox("a", "b", "a");
        outbox.when(new RecordReceipt("a", new Receipt(3L, null), null))
                .then(new MessagesDelivered("a", 3L, Priority.NORMAL));
        assertThat(outbox.read(new ShowOutbox(), OutboxReport.class).getOutbox())
                .isEqualTo(new OutboxInfo("sweden", 3L, 1L, 1L, at(2), 0L));
    }

    @Test
    void aRefusalIsRecordedOnceAndKeepsTheMessage() {
        RuleScenario outbox = outbox("a");
        outbox.when(new RecordReceipt("a", NOTHING_TAKEN, null)).then(new MessagesHeld("a", "SpoolFull", "full"));
        outbox.when(new RecordReceipt("a", NOTHING_TAKEN, null)).then();
        assertThat(outbox.read(new ReadOutbox(Map.of(), 1, null, ""), OutboxPage.class)
                        .getConsignments())
                .hasSize(1);
    }

    /** Shipments and receipts are lost, doubled and swapped, and the destinations fill up now and then. */
    @Property(seed = "11", tries = 30)
    void everyMessageArrivesOnceAndInOrderWhateverTheLineDoes(@ForAll long seed) {
        Line line = new Line();
        PartitionSandbox sandbox = RulebookSimulation.run(SpoolRulebook.RULES, line, seed, 150);
        for (String spool : Line.SPOOLS) {
            sandbox.submit(spool, new Advise(0L, 0L, null, null, null, null, null));
        }
        for (int round = 0; round < 20; round++) {
            for (Consignment next : Line.page(sandbox, Map.of())) {
                sandbox.submit(
                        "far",
                        new RecordReceipt(
                                next.getSpool(),
                                (Receipt)
                                        sandbox.submit(next.getSpool(), new ReceiveMessages("near", "one", next, null)),
                                null));
            }
        }
        assertThat(((OutboxReport) sandbox.read("far", new ShowOutbox()))
                        .getOutbox()
                        .getMessages())
                .isZero();
        for (String spool : Line.SPOOLS) {
            assertThat(sandbox.events().stream()
                            .filter(event -> event.key().equals(spool) && event.payload() instanceof MessageSpooled)
                            .map(event -> ((MessageSpooled) event.payload())
                                    .getMessage()
                                    .getEntry()))
                    .containsExactlyElementsOf(line.sent.getOrDefault(spool, List.of()));
        }
    }

    private static final class Line implements RulebookSimulation.Player {
        static final List<String> SPOOLS = List.of("a", "b");

        final Map<String, List<Integer>> sent = new HashMap<>();
        private final List<RulebookSimulation.Move> underWay = new ArrayList<>();
        private final Map<String, LaneCursor> cursors = new HashMap<>();
        private int count;

        static List<Consignment> page(PartitionSandbox sandbox, Map<String, LaneCursor> cursors) {
            return ((OutboxPage) sandbox.read("far", new ReadOutbox(cursors, 100_000, null, ""))).getConsignments();
        }

        @Override
        public RulebookSimulation.Move next(Random random, PartitionSandbox sandbox) {
            String spool = SPOOLS.get(random.nextInt(2));
            if (random.nextInt(10) == 0) {
                cursors.clear();
                return new RulebookSimulation.Move(
                        spool, new Advise(random.nextLong(20), null, null, null, null, null, null));
            }
            for (Consignment next : random.nextInt(3) == 0 ? page(sandbox, cursors) : List.<Consignment>of()) {
                cursors.put(
                        next.getSpool(),
                        new LaneCursor(
                                next.getParcels()
                                        .get(next.getParcels().size() - 1)
                                        .getPosition(),
                                3));
                underWay.add(
                        new RulebookSimulation.Move(next.getSpool(), new ReceiveMessages("near", "one", next, null)));
            }
            if (!underWay.isEmpty() && random.nextInt(3) > 0) {
                int place = random.nextInt(underWay.size());
                return random.nextInt(4) == 0 ? underWay.get(place) : underWay.remove(place);
            }
            return new RulebookSimulation.Move(
                    "far",
                    new ForwardMessage(
                            spool,
                            draft("x".repeat(random.nextInt(4) == 0 ? 9000 : 3))
                                    .setEntry(++count)
                                    .build(),
                            Priority.NORMAL));
        }

        @Override
        public void answered(RulebookSimulation.Move move, SpecificRecord answer, Instant time) {
            if (move.command() instanceof ForwardMessage forward) {
                sent.computeIfAbsent(forward.getSpool(), absent -> new ArrayList<>())
                        .add(forward.getMessage().getEntry());
            } else if (answer instanceof Receipt receipt) {
                underWay.add(new RulebookSimulation.Move("far", new RecordReceipt(move.key(), receipt, null)));
            }
        }
    }
}
