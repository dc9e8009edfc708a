package io.waybill.eventlog.decide;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.engine.AnswerPage;
import io.waybill.avro.engine.AnswerQueue;
import io.waybill.avro.engine.QueuedAnswers;
import io.waybill.avro.engine.RememberedAnswer;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Key;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import org.jspecify.annotations.Nullable;

/**
 * Remembers the first answer to each request id for at least {@link #WINDOW}, so that a retry gets the same answer.
 *
 * <p>Ids of the form {@code stem.N} share a row with their neighbours, so a client that numbers its calls costs one row
 * for 64 of them. Every new row joins a queue, and each batch forgets a few rows from the queue's head: the space used
 * is one window's traffic, and an idle partition does no work.
 *
 * <p>The window is measured in the queue's age, which a gap between two batches changes by a minute at most, either
 * way. So neither an outage, a jump of the clock nor two nodes whose clocks differ use up the time that callers have to
 * retry.
 */
final class AnswerMemory {
    static final Duration WINDOW = Duration.ofHours(1);
    /** Keeps a full page below the size of a Kafka record. */
    static final int MAX_ANSWER_BYTES = 12 * 1024;

    private static final Duration LONGEST_GAP = Duration.ofMinutes(1);
    private static final int PAGE_SLOTS = 64;
    private static final int MAX_DIGITS = 18;

    record Place(String row, int slot) {
        static Place of(Call call) {
            String id = call.requestId();
            int digits = id.lastIndexOf('.') + 1;
            if (digits == 0 || !isPlainNumber(id, digits)) {
                return new Place(call.key() + "\n" + id, 0);
            }
            long number = Long.parseLong(id, digits, id.length(), 10);
            return new Place(call.key() + "\n" + id.substring(0, digits) + "\n" + number / PAGE_SLOTS, (int)
                    (number % PAGE_SLOTS));
        }

        /** Rejects leading zeros, or {@code a.01} would be taken for {@code a.1}. */
        private static boolean isPlainNumber(String id, int start) {
            int length = id.length() - start;
            if (length == 0 || length > MAX_DIGITS || (length > 1 && id.charAt(start) == '0')) {
                return false;
            }
            for (int at = start; at < id.length(); at++) {
                if (id.charAt(at) < '0' || id.charAt(at) > '9') {
                    return false;
                }
            }
            return true;
        }
    }

    private final CachedState state;
    private final AnswerQueue queue;
    private int rowsAdded;

    /** Begins a batch, given the log time since the previous one. */
    AnswerMemory(CachedState state, Duration elapsed) {
        this.state = state;
        queue = requireNonNullElse(state.get(EngineTables.ANSWER_QUEUE), new AnswerQueue(0L, 0L, 0L));
        long longest = LONGEST_GAP.toMillis();
        queue.setAge(queue.getAge() + Math.max(-longest, Math.min(elapsed.toMillis(), longest)));
    }

    @Nullable
    RememberedAnswer recall(Place place) {
        AnswerPage page = state.get(EngineTables.ANSWER_PAGES.and(place.row()));
        if (page != null) {
            for (RememberedAnswer remembered : page.getAnswers()) {
                if (remembered.getSlot() == place.slot()) {
                    return remembered;
                }
            }
        }
        return null;
    }

    void remember(Place place, byte[] answer, long fingerprint) {
        Key<AnswerPage> key = EngineTables.ANSWER_PAGES.and(place.row());
        AnswerPage page = state.get(key);
        if (page == null) {
            page = new AnswerPage(0L, new ArrayList<>());
            enqueue(place.row());
            rowsAdded++;
        }
        page.setTouched(queue.getAge());
        page.getAnswers().add(new RememberedAnswer(place.slot(), ByteBuffer.wrap(answer), fingerprint));
        state.put(key, page);
    }

    /** Ends a batch by forgetting old answers. More rows are checked than the batch added, which keeps up with any load. */
    void forgetOld() {
        long horizon = queue.getAge() - WINDOW.toMillis();
        for (int left = 2 * rowsAdded + 4; left > 0 && queue.getHead() < queue.getTail(); left--) {
            Key<QueuedAnswers> head = EngineTables.QUEUED_ANSWERS.and(queue.getHead());
            QueuedAnswers oldest = state.get(head);
            if (oldest == null) {
                throw new Fault("place " + queue.getHead() + " of the queue of answers is missing");
            }
            if (oldest.getSince() >= horizon) {
                break;
            }
            state.delete(head);
            queue.setHead(queue.getHead() + 1);
            Key<AnswerPage> key = EngineTables.ANSWER_PAGES.and(oldest.getRow());
            AnswerPage page = state.get(key);
            if (page != null && page.getTouched() >= horizon) {
                enqueue(oldest.getRow());
            } else {
                state.delete(key);
            }
        }
        state.put(EngineTables.ANSWER_QUEUE, queue);
    }

    private void enqueue(String row) {
        state.put(EngineTables.QUEUED_ANSWERS.and(queue.getTail()), new QueuedAnswers(row, queue.getAge()));
        queue.setTail(queue.getTail() + 1);
    }
}
