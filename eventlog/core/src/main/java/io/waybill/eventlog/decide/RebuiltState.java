package io.waybill.eventlog.decide;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Rulebook;
import java.time.Instant;
import org.apache.avro.specific.SpecificRecord;

/** Builds a partition's state from its events alone, in rows that start empty or from a baseline. */
public final class RebuiltState {
    private final Rulebook rules;
    private final ServiceCodec formats;
    private final Rows rows;
    private final CachedState state;
    private Instant peakTime = Instant.EPOCH;

    public RebuiltState(Rulebook rules, ServiceCodec formats, Rows rows) {
        this.rules = rules;
        this.formats = formats;
        this.rows = rows;
        state = new CachedState(formats, rows, "", Instant.EPOCH);
    }

    /** Applies an event. Its encoded size serves to bound the memory used. */
    public void apply(Event event, int eventBytes) {
        state.evolve(rules, event, eventBytes);
        state.evictIfFull();
        peakTime = event.time().isAfter(peakTime) ? event.time() : peakTime;
    }

    public SpecificRecord answer(String key, Instant now, SpecificRecord query) {
        return rules.answer(query, new CachedState(formats, rows(), key, now));
    }

    public Rows rows() {
        state.flush();
        return rows;
    }

    /** Lets a decider carry on in these rows, after the last event applied. */
    public void recordProgress(long events, Instant time) {
        Progress progress = EngineTables.progress(state);
        state.put(EngineTables.PROGRESS, new Progress(progress.getPosition(), time, events, time, peakTime, time));
        state.flush();
    }
}
