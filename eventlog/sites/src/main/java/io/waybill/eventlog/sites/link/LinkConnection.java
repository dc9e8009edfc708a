package io.waybill.eventlog.sites.link;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Refusal;
import io.waybill.avro.link.FetchChunks;
import io.waybill.avro.link.Request;
import io.waybill.avro.link.Response;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.link.Shipment;
import io.waybill.avro.site.Introduction;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.stream.Dialect;
import io.waybill.eventlog.sites.stream.SendOptions;
import io.waybill.schemas.MalformedException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Matches requests and responses in both directions, on one connection between two sites. Only the links' thread may use it. */
final class LinkConnection implements LinkChannel.Listener {
    /** A side may have this many requests of each kind open, in each priority. The limits are part of the protocol. */
    private static final Map<Class<?>, Integer> MAX_OPEN =
            Map.of(Shipment.class, 256, FetchChunks.class, 128, ServiceCall.class, 64);

    /** A request that would bring the open ones past this size is refused, which bounds the memory that one site can take. */
    private static final int MAX_OPEN_BYTES = 32 << 20;

    private static final int CALL_FLOWS = 100;

    private record Kind(Class<?> type, SendPriority priority) {}

    interface Owner {
        /** Completes when the other site's requests may be served. A failure closes the connection. */
        CompletableFuture<?> onIntroduction(Introduction theirs);

        /** The future {@code written} completes when the response has been written. */
        CompletableFuture<? extends SpecificRecord> answer(Object request, CompletableFuture<Void> written);

        void onClosed(String reason);
    }

    private final Timers loop;
    private final String site;
    private final Owner owner;
    private final LinkChannel channel;
    private final Map<Long, CompletableFuture<Object>> asked = new HashMap<>();
    private final List<CompletableFuture<?>> calls = new ArrayList<>();
    private final Map<Kind, ConcurrencyLimiter> limiters = new HashMap<>();
    private final Map<Kind, Integer> answering = new HashMap<>();

    /** Holds the requests that have come while the introduction is being logged. It is null before that, and empty after it. */
    private @Nullable Deque<Runnable> unserved;

    private boolean serving;
    private long openBytes;
    private long lastId;
    private @Nullable String closedBecause;

    LinkConnection(
            Timers loop, Greeted greeted, TrafficLimits limits, LinkChannel.KnownDialects dialects, Owner owner) {
        this.loop = loop;
        this.owner = owner;
        site = greeted.site();
        channel = new LinkChannel(greeted, limits, dialects, this);
    }

    Conduit conduit() {
        return channel.conduit();
    }

    Dialect dialect() {
        return channel.dialect();
    }

    boolean isOpen() {
        return closedBecause == null;
    }

    /** Returns whether the other site has introduced itself, and the connection is still open. */
    boolean isServing() {
        return serving && isOpen();
    }

    boolean hasServed() {
        return serving;
    }

    /** Sends the first frame. A call or a response must wait for the callback, or it could overtake that frame in another flow. */
    void introduce(Introduction own, Runnable onWritten) {
        channel.send(own, new SendOptions(SendPriority.CONTROL, SendOptions.SHARED, onWritten), false);
    }

    /** Waits for the response for as long as the connection lasts. */
    <R> CompletableFuture<R> ask(SpecificRecord request, SendOptions options, Class<R> type) {
        Kind kind = new Kind(request.getClass(), options.priority());
        return limiters.computeIfAbsent(kind, absent -> new ConcurrencyLimiter(limitOf(kind)))
                .submit(() -> send(request, options))
                .thenApply(response -> {
                    if (response instanceof Refusal refusal) {
                        throw new RefusedException(refusal);
                    }
                    require(type.isInstance(response), "it gave the wrong kind of response");
                    return type.cast(response);
                });
    }

    /** Makes a call that somebody waits for. It fails when the connection goes quiet, well before that times out. */
    CompletableFuture<SpecificRecord> call(SpecificRecord request) {
        SendOptions options = SendOptions.on(SendPriority.CONTROL, 1 + (int) (lastId % CALL_FLOWS));
        CompletableFuture<SpecificRecord> reply = ask(
                        new ServiceCall(Dialect.encodePayload(request)), options, ServiceCall.class)
                .thenApply(answer -> dialect().decodePayload(answer.getPayload()));
        calls.removeIf(CompletableFuture::isDone);
        calls.add(reply);
        return reply;
    }

    /** Closes the connection and throws, unless the other site has kept to the protocol. */
    void require(boolean kept, String problem) {
        if (!kept) {
            close(problem);
            throw down(problem);
        }
    }

    void close(String reason) {
        conduit().close(reason);
    }

    @Override
    public void onFrame(Object body, int bytes, SendOptions options) {
        if (closedBecause != null) {
            return;
        }
        if (body instanceof Introduction theirs && unserved == null) {
            meet(theirs);
        } else if (body instanceof Request request && unserved != null) {
            admit(request, bytes, options, unserved);
        } else if (body instanceof Response response && unserved != null && asked.containsKey(response.getId())) {
            requireNonNull(asked.remove(response.getId())).complete(response.getBody());
        } else {
            throw new MalformedException("it sent a " + body.getClass().getSimpleName() + " out of turn");
        }
    }

    @Override
    public boolean isWaiting() {
        return !asked.isEmpty() || unserved == null;
    }

    @Override
    public void onQuiet() {
        List.copyOf(calls).forEach(call -> call.completeExceptionally(down("it has gone silent")));
    }

    @Override
    public void onClosed(String reason) {
        closedBecause = reason;
        owner.onClosed(reason);
        List.copyOf(asked.values()).forEach(waiting -> waiting.completeExceptionally(down(reason)));
    }

    private void meet(Introduction theirs) {
        Deque<Runnable> requests = new ArrayDeque<>();
        unserved = requests;
        owner.onIntroduction(theirs)
                .whenCompleteAsync(
                        (met, failure) -> {
                            if (failure != null) {
                                close(RefusedException.refusalOf(failure).getMessage());
                            }
                            serving = failure == null;
                            while (isServing() && !requests.isEmpty()) {
                                requests.remove().run();
                            }
                        },
                        loop);
    }

    private CompletableFuture<Object> send(SpecificRecord body, SendOptions options) {
        if (closedBecause != null) {
            throw down(closedBecause);
        }
        CompletableFuture<Object> response = new CompletableFuture<>();
        asked.put(++lastId, response);
        channel.send(new Request(lastId, body), options, false);
        return response;
    }

    private void admit(Request request, int bytes, SendOptions options, Deque<Runnable> requests) {
        Kind kind = new Kind(request.getBody().getClass(), options.priority());
        if (answering.merge(kind, 1, Integer::sum) > limitOf(kind)) {
            throw new MalformedException("it has too many requests open");
        }
        long id = request.getId();
        Optional<Object> body = Optional.of(request.getBody()).filter(any -> openBytes + bytes <= MAX_OPEN_BYTES);
        int kept = body.isPresent() ? bytes : 0;
        openBytes += kept;
        Runnable serve = () -> serve(id, body, kind, options).thenRun(() -> openBytes -= kept);
        if (serving) {
            serve.run();
        } else {
            requests.add(serve);
        }
    }

    private CompletableFuture<Void> serve(long id, Optional<Object> request, Kind kind, SendOptions options) {
        boolean chunks = kind.type() == FetchChunks.class;
        CompletableFuture<Void> written = new CompletableFuture<>();
        // A receipt goes as a control message, so no limit keeps it from freeing the other site's backlog.
        SendOptions route = chunks || options.priority() == SendPriority.CONTROL ? options : SendOptions.CONTROL;
        return Futures.attempt(() -> owner.answer(
                                request.orElseThrow(
                                        () -> Problem.UNAVAILABLE.exception("too much from %s awaits an answer", site)),
                                written)
                        .<SpecificRecord>thenApply(body -> body))
                .exceptionally(RefusedException::refusalOf)
                .thenAcceptAsync(
                        body -> {
                            answering.merge(kind, -1, Integer::sum);
                            channel.send(
                                    new Response(id, body),
                                    new SendOptions(route.priority(), route.flow(), () -> written.complete(null)),
                                    chunks);
                        },
                        loop);
    }

    private static int limitOf(Kind kind) {
        return requireNonNull(MAX_OPEN.get(kind.type()));
    }

    private RefusedException down(String reason) {
        return SiteProblems.LINK_DOWN.exception("the link to %s is down: %s", site, reason);
    }
}
