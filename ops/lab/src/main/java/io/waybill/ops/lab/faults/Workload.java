package io.waybill.ops.lab.faults;

import io.waybill.ops.lab.faults.history.Evidence;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;

/** The calls that the fault suite makes to one service, and the evidence that it collects afterwards. */
interface Workload extends AutoCloseable {
    /** A thread repeats a routine's round, with a pause between rounds unless the suite is waiting for the next. */
    record Routine(String name, boolean http, Duration pause, Consumer<SiteCaller> round) {
        static Routine overHttp(String name, Consumer<SiteCaller> round) {
            return new Routine(name, true, Duration.ofMillis(500), round);
        }

        static Routine overOwnProtocol(String name, Consumer<SiteCaller> round) {
            return new Routine(name, false, Duration.ofMillis(500), round);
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
