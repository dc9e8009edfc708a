package io.waybill.eventlog.testkit;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.Rulebook;
import java.time.Duration;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** A rule's test: given these events, when this command comes, then these events happen or it is refused. */
public final class Scenario {
    private final Sandbox sandbox;
    private final String key;

    public Scenario(Rulebook rules, String key) {
        sandbox = new Sandbox(rules);
        this.key = key;
    }

    public Scenario given(SpecificRecord... events) {
        for (SpecificRecord event : events) {
            sandbox.assume(key, event);
        }
        return this;
    }

    public Scenario after(Duration time) {
        sandbox.moveClock(time);
        return this;
    }

    /** See {@link Sandbox#jumpClock}. */
    public Scenario afterJump(Duration by) {
        sandbox.jumpClock(by);
        return this;
    }

    public Scenario inEdition(int edition) {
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
        return new Reading(0, sandbox.read(key, query)).as(type);
    }

    /** What came of the command. */
    public static final class Outcome {
        private final SpecificRecord answer;
        private final List<SpecificRecord> events;

        private Outcome(SpecificRecord answer, List<SpecificRecord> events) {
            this.answer = answer;
            this.events = events;
        }

        /** It was accepted, with just these events. */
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

        /** Returns the refusal's message. */
        public String thenRefused(Problem expected) {
            if (!(answer instanceof Refusal refusal)) {
                throw new AssertionError("expected " + expected.name() + ", and found the events " + events);
            }
            Expect.same("the refusal of: " + refusal.getMessage(), expected.name(), refusal.getError());
            return refusal.getMessage();
        }
    }
}
