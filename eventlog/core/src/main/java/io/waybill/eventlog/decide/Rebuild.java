package io.waybill.eventlog.decide;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Rulebook;
import java.time.Instant;
import org.apache.avro.specific.SpecificRecord;

/** Builds a partition's state from its events alone, in rows that start empty or from a baseline. */
public final class Rebuild {
    private final Rulebook rules;
    private final Formats formats;
    private final Rows rows;
    private final Workspace state;
    private Instant peakTime = Instant.EPOCH;

    public Rebuild(Rulebook rules, Formats formats, Rows rows) {
        this.rules = rules;
        this.formats = formats;
        this.rows = rows;
        state = new Workspace(formats, rows, "", Instant.EPOCH);
    }

    /** Applies an event. Its encoded size serves to bound the memory used. */
    public void apply(Event event, int eventBytes) {
        state.evolve(rules, event, eventBytes);
        state.evictIfFull();
        peakTime = event.time().isAfter(peakTime) ? event.time() : peakTime;
    }

    public SpecificRecord answer(String key, Instant now, SpecificRecord query) {
        return rules.answer(query, new Workspace(formats, rows(), key, now));
    }

    public Rows rows() {
        state.flush();
        return rows;
    }

    /** Lets a decider carry on in these rows, after the last event applied. */
    public void recordProgress(long events, Instant time) {
        Progress progress = Tables.progress(state);
        state.put(Tables.PROGRESS, new Progress(progress.getPosition(), time, events, time, peakTime, time));
        state.flush();
    }
}
