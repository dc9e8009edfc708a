package io.waybill.eventlog.testkit;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.Rulebook;
import java.time.Duration;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Tests a rule: given these events, when this command comes, then these events happen or the command is refused. */
public final class RuleScenario {
    private final PartitionSandbox sandbox;
    private final String key;

    public RuleScenario(Rulebook rules, String key) {
        sandbox = new PartitionSandbox(rules);
        this.key = key;
    }

    public RuleScenario given(SpecificRecord... events) {
        for (SpecificRecord event : events) {
            sandbox.assume(key, event);
        }
        return this;
    }

    public RuleScenario after(Duration time) {
        sandbox.moveClock(time);
        return this;
    }

    /** See {@link PartitionSandbox#jumpClock}. */
    public RuleScenario afterJump(Duration by) {
        sandbox.jumpClock(by);
        return this;
    }

    public RuleScenario inEdition(int edition) {
        sandbox.useEdition(edition);
        return this;
    }

    public Outcome when(SpecificRecord command) {
        int before = sandbox.events().size();
        SpecificRecord answer = sandbox.submit(key, command);
        sandbox.verify();
        return new Outcome(
                answer,
                sandbox.events().stream().skip(before).map(Event::payload).toList());
    }

    public <R extends SpecificRecord> R read(SpecificRecord query, Class<R> type) {
        return new QueryResult(0, sandbox.read(key, query)).as(type);
    }

    /** Holds the command's answer and events, for assertions. */
    public static final class Outcome {
        private final SpecificRecord answer;
        private final List<SpecificRecord> events;

        private Outcome(SpecificRecord answer, List<SpecificRecord> events) {
            this.answer = answer;
            this.events = events;
        }

        /** Asserts that the command was accepted, with exactly these events. */
        public Outcome then(SpecificRecord... expected) {
            if (answer instanceof Refusal) {
                throw new AssertionError("expected the command to be accepted, and found " + answer);
            }
            Expect.same("the events", List.of(expected), events);
            return this;
        }

        public void andAnswers(SpecificRecord expected) {
            Expect.same("the answer", expected, answer);
        }

        /** Asserts that the command was refused with that problem, and returns the refusal's message. */
        public String thenRefused(Problem expected) {
            if (!(answer instanceof Refusal refusal)) {
                throw new AssertionError("expected " + expected.name() + ", and found the events " + events);
            }
            Expect.same("the refusal of: " + refusal.getMessage(), expected.name(), refusal.getError());
            return refusal.getMessage();
        }
    }
}
