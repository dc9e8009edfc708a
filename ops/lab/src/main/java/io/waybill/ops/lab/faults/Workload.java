package io.waybill.ops.lab.faults;

import io.waybill.ops.lab.faults.history.Evidence;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;

/** The calls that the fault suite makes to one service, and the evidence that it collects afterwards. */
interface Workload extends AutoCloseable {
    /**
     * A thread's work, which is done over and over.
     *
     * @param http false for one that speaks the service's own protocol
     * @param pause between rounds, unless the suite is waiting for the next
     */
    record Routine(String name, boolean http, Duration pause, Consumer<SiteCaller> round) {
        Routine(String name, boolean http, Consumer<SiteCaller> round) {
            this(name, http, Duration.ofMillis(500), round);
        }
    }

    /** Makes what the routines need, before any fault. */
    List<Routine> prepare(SiteCaller caller) throws IOException;

    /** Collects evidence of what has happened, after the routines have ended. */
    List<Evidence> evidence(SiteCaller caller, AuditLogReader events) throws IOException;

    /** Returns violations of the service's own promises, beyond those of the history. Runs after {@link #evidence}. */
    default List<String> violations() {
        return List.of();
    }

    @Override
    default void close() throws IOException {}
}
