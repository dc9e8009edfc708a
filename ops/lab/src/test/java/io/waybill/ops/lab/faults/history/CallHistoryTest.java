package io.waybill.ops.lab.faults.history;

import static io.waybill.ops.lab.faults.history.Operation.Kind.LOCKED;
import static io.waybill.ops.lab.faults.history.Operation.Kind.READ;
import static io.waybill.ops.lab.faults.history.Operation.Kind.REFUSED;
import static io.waybill.ops.lab.faults.history.Operation.Kind.UNKNOWN;
import static io.waybill.ops.lab.faults.history.Operation.Kind.UNLOCKED;
import static io.waybill.ops.lab.faults.history.Operation.Kind.WROTE;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.lab.faults.history.Evidence.Trace;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Plants each kind of fault in a sound history. */
class CallHistoryTest {
    private final List<Operation> calls = new ArrayList<>(List.of(
            new Operation("s", WROTE, "a", 1, 0, 10),
            new Operation("s", WROTE, "b", 2, 20, 30),
            new Operation("s", READ, "", 1, 25, 26),
            new Operation("s", READ, "", 2, 27, 28),
            new Operation("s", REFUSED, "c", 3, 40, 50),
            new Operation("s", UNKNOWN, "d", 3, 60, 70),
            new Operation("lock", LOCKED, "", 1, 0, 10),
            new Operation("lock", UNLOCKED, "", 0, 20, 40),
            new Operation("lock", LOCKED, "", 2, 5, 30)));
    private final List<Trace> traces = new ArrayList<>(List.of(new Trace("a", 1), new Trace("b", 2)));

    private List<String> verdicts() {
        return new CallHistory(calls, List.of(new Evidence("the events", "s", traces)))
                .violations().stream()
                        .map(violation -> violation.substring(0, violation.indexOf(':')))
                        .toList();
    }

    @Test
    void callsThatOverlapAndAnUnknownOutcomeMayGoEitherWay() {
        assertThat(verdicts()).isEmpty();
        traces.add(new Trace("d", 3));
        assertThat(verdicts()).isEmpty();
    }

    @Test
    void aLostWrite() {
        traces.remove(1);
        assertThat(verdicts()).containsExactly("Lost");
    }

    @ParameterizedTest
    @CsvSource({"a, 1, Doubled", "c, 3, Contradicted", "d, 9, Contradicted", "nobody, 3, Invented"})
    void anEventTooMany(String id, long value, String verdict) {
        traces.add(new Trace(id, value));
        assertThat(verdicts()).containsExactly(verdict);
    }

    @ParameterizedTest
    @CsvSource({
        "s, READ, 1, 31, StaleRead",
        "s, READ, 2, 11, Invented",
        "s, WROTE, 2, 80, OutOfOrder",
        "lock, LOCKED, 3, 50, TwoHolders"
    })
    void aWrongAnswer(String subject, Operation.Kind kind, long value, long began, String verdict) {
        calls.add(new Operation(subject, kind, "", value, began, began + 1));
        assertThat(verdicts()).containsExactly(verdict);
    }
}
