package io.waybill.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.internal.GroupCalls;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * Makes the calls of a group, whose workers share a spool's messages. Each call blocks, and throws
 * {@link WaybillException} if refused. A call takes up to 1,000 receipts, or 256 to retry or bury, and does nothing if
 * one is no longer valid.
 */
public final class Group {
    private final GroupCalls calls;
    private final String worker;

    Group(GroupCalls calls, String client) {
        this.calls = calls;
        // The node allows 96 bytes for a worker's name, and Workers adds a suffix.
        worker = client.codePoints()
                .limit(client.getBytes(UTF_8).length == client.length() ? 80 : 20)
                .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
                .toString();
    }

    /** Creates the group, or changes it. */
    public void configure(GroupSettings settings) {
        calls.call("SetGroup", settings.fields);
    }

    /** Removes the group and its dead letters. */
    public void remove() {
        calls.call("RemoveGroup", Fields.of());
    }

    public GroupInfo show() {
        return new GroupCalls.Description(calls.show());
    }

    /** Starts workers, and creates a missing group as {@link #take} does. Close the workers before the client. */
    public Workers work(Work work, JobHandler handler) {
        return Workers.start(calls, worker, work, handler);
    }

    /**
     * Leases up to that many messages, 1,000 at most and about 1 MiB. Returns as soon as there are any, or with none
     * when the wait is over. A missing group is created, unless its name looks like a misspelling of another group's.
     */
    public List<Job> take(int count, Duration wait) {
        long start = System.nanoTime();
        for (boolean first = true; ; first = false) {
            Duration left = Collections.max(List.of(wait.minusNanos(System.nanoTime() - start), Duration.ZERO));
            boolean last = left.compareTo(GroupCalls.LONGEST_POLL) <= 0;
            Fields answer = calls.take(
                    UUID.randomUUID().toString(),
                    Fields.of("count", count, "worker", worker, "create", first),
                    last ? left : GroupCalls.LONGEST_POLL);
            long leaseEnd = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(answer.number("ackWaitMillis"));
            List<Fields> jobs = answer.list("messages", Fields.class);
            if (last || !jobs.isEmpty()) {
                return jobs.stream()
                        .<Job>map(job -> calls.fetch(job, () -> leaseEnd))
                        .toList();
            }
        }
    }

    public void acknowledge(List<String> receipts) {
        calls.call("Acknowledge", Fields.of("receipts", receipts));
    }

    /** Fails the messages' current tries. Each comes again after the backoff, or becomes a dead letter after its last try. */
    public void retry(List<String> receipts, String error) {
        calls.call("Retry", Fields.of("receipts", receipts, "error", error));
    }

    /** Makes the messages dead letters at once. */
    public void bury(List<String> receipts, String error) {
        calls.call("Bury", Fields.of("receipts", receipts, "error", error));
    }

    /** Restarts the messages' leases. */
    public void extend(List<String> receipts) {
        calls.call("Extend", Fields.of("receipts", receipts));
    }

    /** Lists the dead letters by number. Pages are fetched as the stream is consumed. */
    public Stream<DeadLetter> dead() {
        return calls.dead().map(letter -> calls.fetch(letter, System::nanoTime));
    }

    /** Gives the unexpired dead letters with those numbers all their tries again, and returns how many. */
    public long redrive(Range numbers) {
        return forDead("Redrive", numbers);
    }

    /** Deletes the dead letters with those numbers, and returns how many. */
    public long dropDead(Range numbers) {
        return forDead("DropDead", numbers);
    }

    private long forDead(String command, Range numbers) {
        long count = 0;
        for (Object after = Math.max(numbers.low(), 1) - 1; after != null; ) {
            Fields handled = calls.call(command, Fields.of("after", after, "through", numbers.high()));
            count += handled.number("count");
            after = handled.get("next");
        }
        return count;
    }
}
