package io.waybill.ops.lab.faults;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.client.Waybill;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.base.Futures;
import io.waybill.ops.lab.faults.history.Operation;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;

/** Makes and records one thread's calls to the site. A call starts at a random node, and retries at the next until answered. */
final class SiteCaller {
    static final Duration TIMEOUT = Duration.ofSeconds(3);

    private static final Duration GIVE_UP = Duration.ofMinutes(5);
    private static final Duration PAUSE = Duration.ofMillis(100);

    /** One try at one node. An empty result, or an unanswered call, leads to a retry. */
    interface Attempt<T> {
        Optional<T> at(int node);
    }

    /** An answer, with the request id and the time of the first try. */
    record Reply(String id, Fields answer, long began) {
        boolean isRefusal() {
            return answer.has("error") && answer.has("kind");
        }

        Fields accepted() {
            if (isRefusal()) {
                throw new NoRecoveryException("the call %s was refused with %s: %s"
                        .formatted(id, answer.text("error"), answer.text("message")));
            }
            return answer;
        }
    }

    final String name;

    private final List<NodeApi> nodes;
    private final Queue<Operation> operations;
    private long calls;

    /** When the latest try that got an answer began, and when it was answered. */
    private volatile long[] served = {System.nanoTime(), System.nanoTime()};

    SiteCaller(String name, FaultRig rig, Queue<Operation> operations) {
        this.name = name;
        this.operations = operations;
        nodes = IntStream.range(0, FaultRig.SIZE)
                .mapToObj(node -> Waybill.builder(rig.urlOf(node))
                        .timeout(Duration.ZERO)
                        .build()
                        .api())
                .toList();
    }

    String nextId() {
        return name + "." + calls++;
    }

    Reply submit(String service, String key, String command, Fields fields) {
        return submit(nextId(), TIMEOUT, service, key, command, fields);
    }

    Reply submit(String id, Duration timeout, String service, String key, String command, Fields fields) {
        Fields batch = Fields.of("calls", List.of(Fields.of("key", key, "id", id, command, fields)));
        long began = System.nanoTime();
        return new Reply(
                id,
                retry(node -> Optional.of(nodes.get(node)
                                .post("/v1/batch/" + service, batch, timeout)
                                .list("answers", Fields.class)
                                .get(0))
                        .filter(answer -> !"UNAVAILABLE".equals(answer.get("kind")))),
                began);
    }

    Fields get(String path) {
        return retry(node -> Optional.of(nodes.get(node).get(path, TIMEOUT)));
    }

    Fields getFrom(int node, String path) {
        return retry(any -> Optional.of(nodes.get(node).get(path, TIMEOUT)));
    }

    void read(String subject, String path, ToLongFunction<Fields> number) {
        long began = System.nanoTime();
        record(subject, Operation.Kind.READ, "", number.applyAsLong(get(path)), began);
    }

    void record(String subject, Operation.Kind kind, Reply reply, long value) {
        record(subject, kind, reply.id(), value, reply.began());
    }

    void record(String subject, Operation.Kind kind, String id, long value, long began) {
        operations.add(new Operation(subject, kind, id, value, began, System.nanoTime()));
    }

    <T> T retry(Attempt<T> attempt) {
        long deadline = System.nanoTime() + GIVE_UP.toNanos();
        for (int node = ThreadLocalRandom.current().nextInt(FaultRig.SIZE); System.nanoTime() - deadline < 0; node++) {
            long began = System.nanoTime();
            Optional<T> answer = tryOnce(attempt, node % FaultRig.SIZE);
            if (answer.isPresent()) {
                wasServed(began);
                return answer.get();
            }
            Futures.await(Futures.delay(PAUSE));
        }
        throw new NoRecoveryException("no node answered %s for %d s".formatted(name, GIVE_UP.toSeconds()));
    }

    private static <T> Optional<T> tryOnce(Attempt<T> attempt, int node) {
        try {
            return attempt.at(node);
        } catch (WaybillException e) {
            if (!e.error().equals(WaybillException.UNREACHABLE)
                    && !e.error().equals(WaybillException.OUTCOME_UNKNOWN)) {
                throw e;
            }
            return Optional.empty();
        }
    }

    void wasServed(long tryBegan) {
        served = new long[] {tryBegan, System.nanoTime()};
    }

    /** Returns how long after a moment the latest answer came, if its try began after that moment. */
    Optional<Duration> servedAfter(long moment) {
        long[] latest = served;
        return latest[0] - moment > 0 ? Optional.of(Duration.ofNanos(latest[1] - moment)) : Optional.empty();
    }
}
