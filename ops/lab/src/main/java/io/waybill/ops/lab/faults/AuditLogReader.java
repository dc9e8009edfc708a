package io.waybill.ops.lab.faults;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.ops.lab.faults.history.Evidence;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.ToLongFunction;

/** Reads a site's committed events through the audit API, as evidence for the checks. */
record AuditLogReader(NodeApi node) {
    /** Collects the events of some types. {@code numbers} maps each type to the function that reads the event's number. */
    Evidence of(String service, String subjects, Map<String, ToLongFunction<Fields>> numbers) {
        // A service may put a scope and a tab before the caller's id.
        return of(
                service,
                subjects,
                line -> Optional.ofNullable(numbers.get(String.valueOf(line.get("type"))))
                        .filter(number -> !QueueWorkload.owns(line))
                        .map(number -> new Evidence.Trace(
                                line.text("requestId").replaceFirst(".*\t", ""),
                                number.applyAsLong(line.object("event")))));
    }

    Evidence of(String service, String subjects, Function<Fields, Optional<Evidence.Trace>> reader) {
        return new Evidence("the events of " + service, subjects, read(service, reader));
    }

    /** Maps each line of a service's audit log, and skips repeats. */
    <T> List<T> read(String service, Function<Fields, Optional<T>> reader) {
        List<T> traces = new ArrayList<>();
        Set<List<Long>> seen = new HashSet<>();
        node.stream("/v1/audit/" + service + "/events", false, line -> {
            if (line.has("event") && seen.add(List.of(line.number("partition"), line.number("number")))) {
                reader.apply(line).ifPresent(traces::add);
            }
        });
        return traces;
    }

    /** Lists the differences between each service's live state and a rebuild from its events. */
    List<String> verify() {
        List<String> differences = new ArrayList<>();
        for (String service : node.get("/v1/status").list("services", String.class)) {
            node.post("/v1/audit/" + service + "/verify", Fields.of(), Duration.ZERO)
                    .list("examples", String.class)
                    .forEach(example -> differences.add("StateDiffers: " + service + ", " + example));
        }
        return differences;
    }
}
