package io.waybill.ops.lab.faults.history;

import static java.util.Objects.requireNonNullElse;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Checks every answer that the callers got against the other answers, and against the evidence found afterwards. */
public record CallHistory(List<Operation> operations, List<Evidence> evidence) {
    /** Describes each broken promise, starting with its name. */
    public List<String> violations() {
        List<String> found = new ArrayList<>();
        evidence.forEach(source -> compare(source, found));
        operations.stream()
                .collect(Collectors.groupingBy(Operation::subject, TreeMap::new, Collectors.toList()))
                .values()
                .forEach(calls -> {
                    checkOrder(calls, found);
                    checkLock(calls, found);
                });
        return found;
    }

    private void compare(Evidence source, List<String> found) {
        Map<String, List<Evidence.Trace>> traces =
                new TreeMap<>(source.traces().stream().collect(Collectors.groupingBy(Evidence.Trace::id)));
        for (Operation call : operations) {
            if (!call.id().isEmpty() && call.subject().startsWith(source.subjects())) {
                List<Evidence.Trace> effects = requireNonNullElse(traces.remove(call.id()), List.of());
                judge(call, effects)
                        .ifPresent(verdict ->
                                found.add("%s: %s left %s in %s".formatted(verdict, call, effects, source.source())));
            }
        }
        traces.values()
                .forEach(effects ->
                        found.add("Invented: no call accounts for %s in %s".formatted(effects, source.source())));
    }

    private static Optional<String> judge(Operation call, List<Evidence.Trace> effects) {
        if (effects.isEmpty()) {
            return call.kind() == Operation.Kind.REFUSED || call.kind() == Operation.Kind.UNKNOWN
                    ? Optional.empty()
                    : Optional.of("Lost");
        }
        if (effects.size() > 1) {
            return Optional.of("Doubled");
        }
        return call.kind() == Operation.Kind.REFUSED || effects.get(0).value() != call.value()
                ? Optional.of("Contradicted")
                : Optional.empty();
    }

    /** A call sees each write that was answered before it began, and none that began after it was answered. */
    private static void checkOrder(List<Operation> calls, List<String> found) {
        List<Operation> writes = only(calls, Operation.Kind.WROTE);
        NavigableMap<Long, Long> acknowledged = highestBy(writes, Operation::ended);
        NavigableMap<Long, Long> begun = highestBy(writes, Operation::began);
        for (Operation read : only(calls, Operation.Kind.READ)) {
            long least = before(acknowledged, read.began());
            if (read.value() < least) {
                found.add("StaleRead: %s began after %d was acknowledged".formatted(read, least));
            } else if (read.value() > before(begun, read.ended())) {
                found.add("Invented: %s saw what nobody had written".formatted(read));
            }
        }
        Set<Long> given = new HashSet<>();
        for (Operation write : writes) {
            if (!given.add(write.value()) || write.value() <= before(acknowledged, write.began())) {
                found.add("OutOfOrder: %s got a number that was taken or passed".formatted(write));
            }
        }
    }

    /** A contender certainly holds the lock from the answer to its lock until it begins to unlock. */
    private static void checkLock(List<Operation> calls, List<String> found) {
        List<Operation> steps = Stream.concat(
                        only(calls, Operation.Kind.LOCKED).stream(), only(calls, Operation.Kind.UNLOCKED).stream())
                .sorted(Comparator.comparingLong(
                        step -> step.kind() == Operation.Kind.LOCKED ? step.ended() : step.began()))
                .toList();
        Operation holder = null;
        for (Operation step : steps) {
            if (step.kind() == Operation.Kind.LOCKED && holder != null) {
                found.add("TwoHolders: %s was answered while %s held".formatted(step, holder));
            }
            holder = step.kind() == Operation.Kind.LOCKED ? step : null;
        }
    }

    private static List<Operation> only(List<Operation> calls, Operation.Kind kind) {
        return calls.stream().filter(call -> call.kind() == kind).toList();
    }

    /** The highest value up to each moment. */
    private static NavigableMap<Long, Long> highestBy(List<Operation> writes, ToLongFunction<Operation> moment) {
        NavigableMap<Long, Long> highest = new TreeMap<>();
        long value = 0;
        for (Operation write :
                writes.stream().sorted(Comparator.comparingLong(moment)).toList()) {
            value = Math.max(value, write.value());
            highest.put(moment.applyAsLong(write), value);
        }
        return highest;
    }

    private static long before(NavigableMap<Long, Long> highest, long moment) {
        Map.Entry<Long, Long> entry = highest.lowerEntry(moment);
        return entry == null ? 0 : entry.getValue();
    }
}
