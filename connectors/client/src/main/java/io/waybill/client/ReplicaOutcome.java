package io.waybill.client;

import java.util.List;
import java.util.Optional;

/** Holds the result of an operation on one replica. A failure is the name of an error, a colon and the cause. */
public record ReplicaOutcome(String replica, Optional<String> failure) {
    static List<ReplicaOutcome> read(Fields answer) {
        return answer.list("replicas", Fields.class).stream()
                .map(one -> new ReplicaOutcome(
                        one.text("replica"),
                        one.has("error")
                                ? Optional.of(one.text("error") + ": " + one.get("message"))
                                : Optional.empty()))
                .toList();
    }
}
