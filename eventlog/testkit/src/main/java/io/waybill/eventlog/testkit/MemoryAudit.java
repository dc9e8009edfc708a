package io.waybill.eventlog.testkit;

import io.waybill.avro.engine.Verification;
import io.waybill.avro.pkg.Entry;
import io.waybill.eventlog.host.Audit;
import io.waybill.eventlog.host.QueryableState;
import java.time.Instant;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Reads the events of a service in memory. The rest of an audit needs the engine. */
record MemoryAudit(PartitionSandbox log) implements Audit {
    @Override
    public Trail trail(@Nullable String key, Instant since, boolean follow) {
        Iterator<List<Entry>> pages = List.of(log.unprunedEvents().stream()
                        .filter(event -> (key == null || event.key().equals(key))
                                && !event.time().isBefore(since))
                        .map(event -> new Entry(0, event))
                        .toList())
                .iterator();
        return new Trail() {
            @Override
            public Optional<List<Entry>> next() {
                return pages.hasNext() ? Optional.of(pages.next()) : Optional.empty();
            }

            @Override
            public void close() {}
        };
    }

    @Override
    public SpecificRecord stateAt(String key, Instant time) {
        throw needsEngine();
    }

    @Override
    public QueryableState at(Instant time) {
        throw needsEngine();
    }

    @Override
    public Verification verify() {
        throw needsEngine();
    }

    private static AssertionError needsEngine() {
        return new AssertionError("past states are tested on the engine; here, ask log() for the events");
    }
}
