package io.waybill.eventlog;

import io.waybill.avro.Done;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** A decision is a rule's result for one command: the caller's answer, and the events that happened. */
public record Decision(SpecificRecord answer, List<SpecificRecord> events) {
    public static Decision accept(SpecificRecord... events) {
        return new Decision(new Done(), List.of(events));
    }

    public static Decision refuse(Problem problem, String format, Object... arguments) {
        return new Decision(problem.refusal(format, arguments), List.of());
    }

    public Decision answering(SpecificRecord answer) {
        return new Decision(answer, events);
    }

    public Decision and(SpecificRecord event) {
        return new Decision(
                answer, Stream.concat(events.stream(), Stream.of(event)).toList());
    }
}
