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

/** A site's committed events, as evidence. */
record Events(NodeApi node) {
    /** Takes the types of event that count, each with the way to its number. */
    Evidence of(String service, String subjects, Map<String, ToLongFunction<Fields>> numbers) {
        // A service may put a scope and a tab before the caller's id.
        return of(
                service,
                subjects,
                line -> Optional.ofNullable(numbers.get(String.valueOf(line.get("type"))))
                        .filter(number -> !QueueLoad.owns(line))
                        .map(number -> new Evidence.Trace(
                                line.text("requestId").replaceFirst(".*\t", ""),
                                number.applyAsLong(line.object("event")))));
    }

    /** The function gets each line of the audit log. */
    Evidence of(String service, String subjects, Function<Fields, Optional<Evidence.Trace>> reader) {
        return new Evidence("the events of " + service, subjects, read(service, reader));
    }

    /** What the function makes of each line of the audit log. */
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

    /** The differences between each service's live state and a rebuild. */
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
