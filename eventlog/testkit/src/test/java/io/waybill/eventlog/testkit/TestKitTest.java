package io.waybill.eventlog.testkit;

import static io.waybill.eventlog.Decision.accept;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.tally.Add;
import io.waybill.avro.tally.Added;
import io.waybill.avro.tally.Lapsed;
import io.waybill.avro.tally.Total;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.decide.Tally;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

/** The kit must pass a sound service, and catch the mistakes that it exists for. */
class TestKitTest {
    private static final RulebookSimulation.Player PLAYER = (random, sandbox) ->
            new RulebookSimulation.Move("key" + random.nextInt(9), new Add(random.nextLong(-1, 9)));

    @Test
    void aSeedAlwaysGivesTheSameRun() {
        List<Event> events = RulebookSimulation.run(Tally.RULES, PLAYER, 7, 400).events();

        assertThat(events)
                .anyMatch(event -> event.payload() instanceof Lapsed)
                .isEqualTo(RulebookSimulation.run(Tally.RULES, PLAYER, 7, 400).events());
    }

    @Test
    void catchesARuleThatIsNotDeterministic() {
        AtomicLong outside = new AtomicLong();
        Rulebook rules = Tally.rules((add, context) -> accept(new Added(outside.incrementAndGet())), Tally::added);

        assertThatThrownBy(() -> RulebookSimulation.run(rules, PLAYER, 7, 150))
                .hasMessageContaining("seed 7")
                .hasMessageContaining("after a crash");
    }

    @Test
    void catchesStateThatDoesNotFollowFromEvents() {
        AtomicLong outside = new AtomicLong();
        Rulebook rules =
                Tally.rules(Tally::add, (added, state) -> Tally.added(new Added(outside.incrementAndGet()), state));

        assertThatThrownBy(() -> RulebookSimulation.run(rules, PLAYER, 7, 150))
                .hasMessageContaining("differs from what the events give");
    }

    @Test
    void aScenarioHoldsARuleToItsOutcome() {
        RuleScenario.Outcome outcome =
                new RuleScenario(Tally.RULES, "a").given(new Added(2L)).when(new Add(3L));

        outcome.then(new Added(3L)).andAnswers(new Total(5L));
        assertThatThrownBy(() -> outcome.then(new Added(4L))).isInstanceOf(AssertionError.class);
        assertThatThrownBy(() -> outcome.thenRefused(Problem.BAD_PARAMETER)).isInstanceOf(AssertionError.class);
    }
}
