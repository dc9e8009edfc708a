package io.waybill.ops.lab.faults;

import io.waybill.ops.lab.faults.history.Evidence;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;

/** What the suite does with one service. */
interface Workload extends AutoCloseable {
    /**
     * A thread's work, which is done over and over.
     *
     * @param http false for one that speaks the service's own protocol
     * @param pause between rounds, unless the suite is waiting for the next
     */
    record Routine(String name, boolean http, Duration pause, Consumer<Caller> round) {
        Routine(String name, boolean http, Consumer<Caller> round) {
            this(name, http, Duration.ofMillis(500), round);
        }
    }

    /** Makes what the routines need, before any fault. */
    List<Routine> prepare(Caller caller) throws IOException;

    /** Called when the routines have ended. */
    List<Evidence> evidence(Caller caller, Events events) throws IOException;

    /** What its own promises add to those that the history checks. Called after {@link #evidence}. */
    default List<String> violations() {
        return List.of();
    }

    @Override
    default void close() throws IOException {}
}
