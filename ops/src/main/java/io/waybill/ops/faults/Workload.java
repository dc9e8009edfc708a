package io.waybill.ops.faults;

import java.io.IOException;
import java.util.List;
import java.util.function.Consumer;

/** What the suite does with one service. */
interface Workload extends AutoCloseable {
    /** A thread's work, which is done over and over. One that is not {@code http} speaks the service's own protocol. */
    record Routine(String name, boolean http, Consumer<Caller> round) {}

    /** Makes what the routines need, before any fault. */
    List<Routine> prepare(Caller caller) throws IOException;

    /** Called when the routines have ended. */
    List<Evidence> evidence(Caller caller, Events events) throws IOException;

    @Override
    default void close() throws IOException {}
}
