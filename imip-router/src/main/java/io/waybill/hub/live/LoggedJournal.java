package io.waybill.hub.live;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.imip.ObjectCached;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.avro.imip.RecordFacts;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.host.Service;
import io.waybill.hub.protocol.ImipPacket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.apache.avro.specific.SpecificRecord;

/** Writes a hub's journal to the log. One batch is in flight at a time and is retried, which keeps the facts in order. */
public final class LoggedJournal implements HubJournal {
    private static final int MAX_INLINE_BYTES = 64 * 1024;
    /** With one more fact, and two bytes for each character, a batch still fits in one record. */
    private static final int BATCH_BYTES = 256 * 1024;

    private static final long MAX_BACKLOG_BYTES = 32 << 20;

    private final Service service;
    private final String key;
    private final ChunkStore chunks;
    private final Timers timers;
    private final long maxBytes;
    /** Holds facts, and callbacks that wait for the facts before them to be durable. */
    private final Deque<Object> queue = new ArrayDeque<>();

    private long backlogBytes;
    private boolean sending;

    public LoggedJournal(Service service, String key, ChunkStore chunks, Timers timers, long maxBytes) {
        this.service = service;
        this.key = key;
        this.chunks = chunks;
        this.timers = timers;
        this.maxBytes = maxBytes;
    }

    @Override
    public void record(SpecificRecord fact) {
        backlogBytes += weight(fact);
        enqueue(fact);
    }

    @Override
    public void recordCached(ObjectKey cached, ImipPacket response, BooleanSupplier stillCached) {
        byte[] body = response.body();
        if (backlogBytes > MAX_BACKLOG_BYTES) {
            return;
        }
        if (body.length <= MAX_INLINE_BYTES) {
            record(new ObjectCached(cached, response.fields(), ByteBuffer.wrap(body), List.of()));
            return;
        }
        backlogBytes += body.length;
        chunks.put(ByteBuffer.wrap(body))
                .whenCompleteAsync(
                        (stored, failure) -> {
                            backlogBytes -= body.length;
                            if (failure == null && stillCached.getAsBoolean()) {
                                record(new ObjectCached(cached, response.fields(), ByteBuffer.allocate(0), stored));
                            }
                        },
                        timers);
    }

    @Override
    public void whenDurable(Runnable then) {
        enqueue(then);
    }

    private void enqueue(Object item) {
        queue.add(item);
        if (!sending) {
            sending = true;
            timers.execute(this::sendNext);
        }
    }

    private void sendNext() {
        List<Object> facts = new ArrayList<>();
        List<Runnable> waiting = new ArrayList<>();
        int bytes = 0;
        while (bytes < BATCH_BYTES && !queue.isEmpty()) {
            Object item = queue.remove();
            if (item instanceof Runnable then) {
                waiting.add(then);
            } else {
                facts.add(item);
                bytes += weight(item);
            }
        }
        backlogBytes -= bytes;
        sending = !facts.isEmpty();
        if (sending) {
            send(Call.of(key, new RecordFacts(facts, maxBytes)), waiting);
        } else {
            waiting.forEach(Runnable::run);
        }
    }

    private void send(Call call, List<Runnable> waiting) {
        service.report(Call.NODE, call)
                .thenAcceptAsync(
                        answer -> {
                            if (answer instanceof Refusal refusal && refusal.getKind() == RefusalKind.UNAVAILABLE) {
                                timers.after(Duration.ofMillis(250), () -> send(call, waiting));
                            } else {
                                waiting.forEach(Runnable::run);
                                sendNext();
                            }
                        },
                        timers);
    }

    private static int weight(Object fact) {
        return fact instanceof ObjectCached cached
                ? ObjectCache.weight(
                        cached.getKey(),
                        cached.getFields(),
                        cached.getBody().remaining() + Chunks.totalBytes(cached.getChunks()))
                : 100 + fact.toString().length();
    }
}
