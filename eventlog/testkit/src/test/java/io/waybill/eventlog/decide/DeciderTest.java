package io.waybill.eventlog.decide;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Refusal;
import io.waybill.avro.tally.Add;
import io.waybill.avro.tally.ShowTotal;
import io.waybill.avro.tally.Total;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.View;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.schemas.SchemaCatalog;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DeciderTest {
    private final PartitionSandbox sandbox = new PartitionSandbox(Tally.RULES);
    private final ServiceCodec formats = new ServiceCodec(Tally.RULES, new SchemaCatalog());
    private final MemoryRows rows = new MemoryRows();
    private final Decider decider = new Decider(Tally.RULES, formats, rows, (event, bytes) -> {});

    private SpecificRecord add(String key, String id, long amount) {
        return sandbox.submit(List.of(new Call(key, id, new Add(amount)))).get(0);
    }

    private static CommandBatch batch(Instant time, int edition, String id) {
        return new CommandBatch(time, Duration.ZERO, "tester", edition, "", 0, List.of(new Call("a", id, new Add(1L))));
    }

    @ParameterizedTest
    @ValueSource(strings = {"plain", "stem.7", "stem.64", "stem.", "stem.99999999999999999999"})
    void aRepeatGetsTheFirstAnswerAndChangesNothing(String id) {
        add("a", id, 5);
        add("a", "other", 1);

        assertThat(add("a", id, 100)).isEqualTo(new Total(5L));
        assertThat(sandbox.events()).hasSize(2);
    }

    @Test
    void idsThatOnlyLookAlikeAreDifferentCalls() {
        Stream.of("s.1", "s.01", "s.65", "s1", "t.1").forEach(id -> add("a", id, 1));

        assertThat(sandbox.read("a", new ShowTotal())).isEqualTo(new Total(5L));
        assertThat(add("b", "s.1", 9)).isEqualTo(new Total(9L));
    }

    @Test
    void anOutageDoesNotUseUpTheTimeToRetry() {
        add("a", "first", 5);
        sandbox.moveClock(Duration.ofDays(3));
        add("a", "second", 1);

        assertThat(add("a", "first", 5)).isEqualTo(new Total(5L));
    }

    @Test
    void answersAreKeptForTheWindowAndTakeBoundedSpace() {
        for (int minute = 0; minute < 600; minute++) {
            decider.process(minute, batch(PartitionSandbox.START.plusSeconds(60L * minute), 1, "call-" + minute));
        }

        View view = new CachedState(formats, rows, "a", PartitionSandbox.START);
        assertThat(view.scan(EngineTables.ANSWER_PAGES, EngineTables.ANSWER_PAGES, 1000))
                .hasSize((int) AnswerMemory.WINDOW.toMinutes() + 1);
    }

    @Test
    void timeWaitsForAClockThatIsALittleBehind() {
        add("a", "1", 1);
        sandbox.moveClock(Duration.ofSeconds(-59));
        add("b", "2", 1);

        assertThat(sandbox.events())
                .extracting(Event::time)
                .containsExactly(PartitionSandbox.START, PartitionSandbox.START);
    }

    @Test
    void timeFollowsAClockThatIsPutRightButNotInTheFirstEdition() {
        add("a", "1", 1);
        sandbox.moveClock(Duration.ofDays(-1));
        sandbox.useEdition(Edition.FIRST);
        add("b", "2", 1);
        sandbox.useEdition(Edition.SECOND);
        add("b", "3", 1);
        sandbox.crashAndRecover();
        assertThat(sandbox.events())
                .extracting(Event::time)
                .containsExactly(
                        PartitionSandbox.START,
                        PartitionSandbox.START,
                        PartitionSandbox.START.minus(Duration.ofDays(1)));
    }

    @Test
    void aTimerThatAFastClockSetDoesNotWaitForIt() {
        sandbox.jumpClock(Duration.ofDays(1));
        add("a", "1", 1);
        assertThat(sandbox.fireTimer()).isFalse();
        sandbox.jumpClock(Duration.ofDays(-1));
        assertThat(sandbox.fireTimer()).isTrue();
    }

    @Test
    void twoNodesWhoseClocksDifferDoNotUseUpTheTimeToRetry() {
        add("a", "first", 5);
        for (int turn = 0; turn < 400; turn++) {
            sandbox.moveClock(Duration.ofDays(turn % 2 == 0 ? 1 : -1));
            add("b", "turn-" + turn, 1);
        }
        assertThat(add("a", "first", 5)).isEqualTo(new Total(5L));
    }

    @Test
    void anotherCallUnderAUsedIdIsRefusedAndTheFirstKeepsItsAnswer() {
        Call first = new Call("a", "job", new Add(5L), 11);
        Call other = new Call("a", "job", new Add(7L), 13);
        List<SpecificRecord> answers = sandbox.submit(List.of(first, other, first));
        assertThat(((Refusal) answers.get(1)).getError()).isEqualTo("RequestIdReused");
        assertThat(answers.get(2)).isEqualTo(new Total(5L));
        assertThat(sandbox.events()).hasSize(1);

        sandbox.useEdition(Edition.FIRST);
        assertThat(sandbox.submit(List.of(other))).containsExactly(new Total(5L));
    }

    @Test
    void aRuleThatThrowsRefusesThatCallAlone() {
        List<SpecificRecord> answers = sandbox.submit(Stream.of(1L, Long.MAX_VALUE, 2L)
                .map(amount -> Call.of("a", new Add(amount)))
                .toList());

        assertThat(((Refusal) answers.get(1)).getError()).isEqualTo("InternalError");
        assertThat(answers.get(2)).isEqualTo(new Total(3L));
    }

    @Test
    void aTimerFiresOnceItIsDueAndAnEventReplacesIt() {
        add("a", "1", 1);
        sandbox.moveClock(Duration.ofSeconds(59));
        add("a", "2", 1);
        sandbox.moveClock(Duration.ofSeconds(59));
        assertThat(sandbox.fireTimer()).isFalse();

        sandbox.moveClock(Duration.ofSeconds(1));
        assertThat(sandbox.fireTimer()).isTrue();
        assertThat(sandbox.read("a", new ShowTotal())).isEqualTo(new Total(0L));
        assertThat(sandbox.fireTimer()).isFalse();
    }

    @Test
    void aRecordIsDecidedOnce() {
        assertThat(decider.process(0, batch(PartitionSandbox.START, 1, "1"))).isPresent();
        assertThat(decider.process(0, batch(PartitionSandbox.START, 1, "1"))).isEmpty();
        assertThat(decider.process(2, batch(PartitionSandbox.START, 1, "2"))).isPresent();
        assertThat(decider.process(1, batch(PartitionSandbox.START, 1, "3"))).isEmpty();
    }

    @Test
    void aCommandOfANewerEditionIsAFault() {
        assertThatThrownBy(() -> decider.process(0, batch(PartitionSandbox.START, Edition.NEWEST + 1, "1")))
                .isInstanceOf(Fault.class)
                .hasMessageContaining("upgrade it");
    }

    @Test
    void aDamagedRowIsAFaultAndNotAnAnswer() {
        rows.put(Tally.TOTALS.and("a").bytes(), new byte[] {1, 2, 3});

        assertThatThrownBy(() -> decider.process(0, batch(PartitionSandbox.START, 1, "1")))
                .isInstanceOf(Fault.class)
                .hasMessageContaining("is damaged");
    }
}
