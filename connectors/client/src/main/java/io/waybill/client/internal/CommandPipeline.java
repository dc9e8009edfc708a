package io.waybill.client.internal;

import static java.util.concurrent.CompletableFuture.completedFuture;

import com.fasterxml.jackson.core.JsonGenerator;
import io.waybill.client.Fields;
import io.waybill.client.WaybillException;
import io.waybill.client.internal.RetryLoop.RetryableException;
import io.waybill.eventlog.base.Threads;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Batches and sends one service's commands. Keys are spread over a few queues. Each queue has one request in flight,
 * and the calls that come meanwhile make up its next. So a lone call leaves at once, many calls cost few requests, and
 * no retry can change the order of a key's commands.
 */
public final class CommandPipeline implements AutoCloseable {
    private static final int QUEUES = 4;
    private static final int MAX_CALLS = 2000;
    private static final int MAX_REQUEST_WEIGHT = 600 * 1024;
    private static final int MAX_UNANSWERED_WEIGHT = 32 << 20;
    private static final int CALL_WEIGHT = 128;

    /** Holds a command's type and fields, with the size of its payload. */
    public record Command(String type, int weight, JsonCodec.Writer fields) {
        public Command(String type, int weight, Fields fields) {
            this(type, weight, JsonCodec.of(fields));
        }
    }

    private static final class Call {
        private final String key;
        private final String id;
        private final Command command;
        private final boolean background;
        private final CompletableFuture<Fields> answer = new CompletableFuture<>();
        private boolean mayHaveArrived;

        Call(String key, String id, Command command, boolean background) {
            this.key = key;
            this.id = id;
            this.command = command;
            this.background = background;
        }

        int weight() {
            return Math.min(command.weight() + CALL_WEIGHT, MAX_UNANSWERED_WEIGHT);
        }
    }

    private final HttpTransport transport;
    private final String path;
    /** Numbered ids with one stem are cheap for the node to remember. */
    private final String stem = UUID.randomUUID() + ".";

    private final AtomicLong numbers = new AtomicLong();
    private final Semaphore capacity = new Semaphore(MAX_UNANSWERED_WEIGHT, true);
    private final ExecutorService senders = Executors.newCachedThreadPool(Threads.named("client-send"));
    private final ExecutorService callbacks = Executors.newSingleThreadExecutor(Threads.named("client-callback"));
    private final List<CommandQueue> queues =
            Stream.generate(CommandQueue::new).limit(QUEUES).toList();

    public CommandPipeline(HttpTransport transport, String service) {
        this.transport = transport;
        path = "/v1/batch/" + service;
    }

    /** Queues a command. With {@code background}, the future completes on a callback thread. Without, this may block. */
    public CompletableFuture<Fields> submit(
            String key, @Nullable String requestId, Command command, boolean background) {
        Call call =
                new Call(key, requestId != null ? requestId : stem + numbers.getAndIncrement(), command, background);
        queues.get(Math.floorMod(key.hashCode(), QUEUES)).add(call);
        return call.answer;
    }

    /** Sends a command that may take long in a request of its own, on this thread, so that it holds up no other. */
    public CompletableFuture<Fields> submitAlone(String key, @Nullable String requestId, Command command) {
        Call call = new Call(key, requestId != null ? requestId : stem + numbers.getAndIncrement(), command, false);
        capacity.acquireUninterruptibly(call.weight());
        new CommandQueue().send(List.of(call));
        return call.answer;
    }

    @Override
    public void close() {
        queues.stream().map(CommandQueue::close).toList().forEach(CompletableFuture::join);
        senders.shutdown();
        callbacks.shutdown();
    }

    /** Waits for an answer, and throws a refusal with the caller's own stack trace. */
    public static <T> T await(CompletableFuture<T> answer) {
        try {
            return answer.join();
        } catch (CompletionException e) {
            if (e.getCause() instanceof RuntimeException cause) {
                cause.fillInStackTrace();
                throw cause;
            }
            throw e;
        }
    }

    private final class CommandQueue {
        private final Deque<Call> waiting = new ArrayDeque<>();
        private final CompletableFuture<Void> drained = new CompletableFuture<>();
        private boolean sending;
        private boolean closed;

        void add(Call call) {
            capacity.acquireUninterruptibly(call.weight());
            synchronized (this) {
                if (closed) {
                    capacity.release(call.weight());
                    throw new IllegalStateException("the client is closed");
                }
                waiting.add(call);
                if (sending) {
                    return;
                }
                sending = true;
            }
            if (call.background) {
                senders.execute(this::drain);
            } else {
                sendHere();
            }
        }

        /** Sends on the caller's thread, which saves two hand-offs. Retries and later calls are left to a sender thread. */
        private void sendHere() {
            List<Call> open = take();
            RetryState retry = transport.retries.newRetry();
            if (!attempt(open, retry)) {
                senders.execute(() -> {
                    repeat(open, retry);
                    drain();
                });
            } else if (hasMoreToSend()) {
                senders.execute(this::drain);
            }
        }

        /** Returns whether a call is waiting, and otherwise marks the queue as idle. */
        private synchronized boolean hasMoreToSend() {
            sending = !waiting.isEmpty();
            if (closed && !sending) {
                drained.complete(null);
            }
            return sending;
        }

        synchronized CompletableFuture<Void> close() {
            closed = true;
            return sending ? drained : completedFuture(null);
        }

        private void drain() {
            while (hasMoreToSend()) {
                send(take());
            }
        }

        private synchronized List<Call> take() {
            List<Call> calls = new ArrayList<>();
            int weight = 0;
            while (!waiting.isEmpty()
                    && calls.size() < MAX_CALLS
                    && (calls.isEmpty() || weight + waiting.element().weight() <= MAX_REQUEST_WEIGHT)) {
                weight += waiting.element().weight();
                calls.add(waiting.remove());
            }
            return calls;
        }

        private void send(List<Call> calls) {
            List<Call> open = new ArrayList<>(calls);
            RetryState retry = transport.retries.newRetry();
            if (!attempt(open, retry)) {
                repeat(open, retry);
            }
        }

        private void repeat(List<Call> open, RetryState retry) {
            try {
                do {
                    retry.pause();
                } while (!attempt(open, retry));
            } catch (CancellationException interrupted) {
                finish(open, (place, call) -> call.answer.completeExceptionally(interrupted));
            }
        }

        /** Returns false if the calls that are left in the list deserve another try. */
        private boolean attempt(List<Call> open, RetryState retry) {
            try {
                tryOnce(open, retry);
            } catch (RetryableException failure) {
                open.forEach(call -> call.mayHaveArrived |= failure.delivered);
                if (!transport.retries.shouldGiveUp(retry, failure)) {
                    return false;
                }
                giveUp(open, String.valueOf(failure.getMessage()));
            } catch (RuntimeException refused) {
                finish(open, (place, call) -> call.answer.completeExceptionally(refused));
            }
            return true;
        }

        /** Takes the answered calls out of the list, and throws if any are left. */
        private void tryOnce(List<Call> open, RetryState retry) throws RetryableException {
            List<Fields> answers = transport
                    .tryOnce(HttpTransport.Request.post(path, json -> write(json, open)), retry)
                    .list("answers", Fields.class);
            List<Call> answered = new ArrayList<>(open.size());
            List<Fields> finals = new ArrayList<>(open.size());
            List<Call> left = new ArrayList<>();
            String reason = "";
            for (int place = 0; place < open.size(); place++) {
                Fields answer = answers.get(place);
                if (RefusalDecoder.isRetryable(answer)) {
                    left.add(open.get(place));
                    reason = RefusalDecoder.reasonOf(answer).replaceFirst(";.*", "");
                } else {
                    answered.add(open.get(place));
                    finals.add(answer);
                }
            }
            finish(answered, (place, call) -> complete(call, finals.get(place)));
            open.clear();
            open.addAll(left);
            if (!left.isEmpty()) {
                transport.retries.moveOn();
                throw new RetryableException(reason, true);
            }
        }

        /** Fails the calls and those queued behind them, which would otherwise overtake the ones that the caller must repeat. */
        private void giveUp(List<Call> open, String reason) {
            synchronized (this) {
                open.addAll(waiting);
                waiting.clear();
            }
            finish(
                    open,
                    (place, call) -> call.answer.completeExceptionally(
                            call.mayHaveArrived
                                    ? new WaybillException(
                                            WaybillException.OUTCOME_UNKNOWN,
                                            reason + "; to learn the outcome, repeat the call with request id "
                                                    + call.id,
                                            call.id)
                                    : new WaybillException(WaybillException.UNREACHABLE, reason, call.id)));
        }
    }

    private void finish(List<Call> calls, BiConsumer<Integer, Call> completion) {
        int weight = 0;
        boolean anyInBackground = false;
        for (int place = 0; place < calls.size(); place++) {
            Call call = calls.get(place);
            weight += call.weight();
            anyInBackground |= call.background;
            if (!call.background) {
                completion.accept(place, call);
            }
        }
        capacity.release(weight);
        if (anyInBackground) {
            callbacks.execute(() ->
                    IntStream.range(0, calls.size()).forEach(place -> completion.accept(place, calls.get(place))));
        }
    }

    private static void complete(Call call, Fields answer) {
        if (answer.has("error")) {
            call.answer.completeExceptionally(
                    new WaybillException(answer.text("error"), answer.text("message"), call.id));
        } else {
            call.answer.complete(answer);
        }
    }

    private static void write(JsonGenerator json, List<Call> calls) throws IOException {
        json.writeArrayFieldStart("calls");
        for (Call call : calls) {
            json.writeStartObject();
            json.writeStringField("key", call.key);
            json.writeStringField("id", call.id);
            json.writeObjectFieldStart(call.command.type());
            call.command.fields().write(json);
            json.writeEndObject();
            json.writeEndObject();
        }
        json.writeEndArray();
    }
}
