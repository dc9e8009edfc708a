package io.waybill.longhaul;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Refusal;
import io.waybill.avro.link.FetchChunk;
import io.waybill.avro.link.Greeting;
import io.waybill.avro.link.Payload;
import io.waybill.avro.link.Request;
import io.waybill.avro.link.Response;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.link.Shipment;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.Sites;
import io.waybill.longhaul.wire.LinkConnector;
import io.waybill.longhaul.wire.LinkTransport;
import io.waybill.schemas.MalformedException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Matches requests and responses in both directions, on one connection between two sites. Only the event loop may use it. */
final class LinkConnection implements LinkTransport.Listener {
    /** A side may have this many requests of each kind open, in each priority. The limits are part of the protocol. */
    private static final Map<Class<?>, Integer> MAX_OPEN =
            Map.of(Shipment.class, 32, FetchChunk.class, 128, ServiceCall.class, 64);

    /** Outside the control priority this higher limit applies, since a shipment stays open for as long as its chunks take. */
    private static final int MAX_OPEN_PER_PRIORITY = 256;

    private record Kind(Class<?> type, SendPriority priority) {}

    interface Owner {
        CompletableFuture<? extends SpecificRecord> answer(
                LinkConnection connection, Object request, LinkTransport.Route route);

        void onClosed(LinkConnection connection, String reason);
    }

    final Greeting peer;
    final boolean dialled;
    private final LinkTransport transport;

    private final EventLoop loop;
    private final Owner owner;
    private final Map<Long, CompletableFuture<Object>> asked = new HashMap<>();
    private final List<CompletableFuture<?>> calls = new ArrayList<>();
    private final Map<Kind, ConcurrencyLimiter> limiters = new HashMap<>();
    private final Map<Kind, Integer> answering = new HashMap<>();
    private long lastId;
    private @Nullable String closedBecause;

    LinkConnection(EventLoop loop, LinkConnector.Greeted greeted, TrafficLimits limits, Owner owner) {
        this.loop = loop;
        this.owner = owner;
        transport = greeted.transport();
        peer = greeted.peer();
        dialled = greeted.dialled();
        transport.open(this, limits);
    }

    Conduit conduit() {
        return transport.conduit();
    }

    String address() {
        return transport.peer();
    }

    /** Waits for the response for as long as the connection lasts. */
    <R> CompletableFuture<R> ask(SpecificRecord request, SendOptions options, Class<R> type) {
        Kind kind = new Kind(request.getClass(), options.route().priority());
        return limiters.computeIfAbsent(kind, absent -> new ConcurrencyLimiter(limitOf(kind)))
                .submit(() -> send(request, options))
                .thenApply(response -> {
                    if (response instanceof Refusal refusal) {
                        throw new RefusedException(refusal);
                    }
                    if (!type.isInstance(response)) {
                        close("it gave the wrong kind of response");
                        throw down("it gave the wrong kind of response");
                    }
                    return type.cast(response);
                });
    }

    /** Makes a call that somebody waits for. It fails when the connection goes quiet, well before that times out. */
    CompletableFuture<Payload> call(ServiceCall call) {
        CompletableFuture<Payload> reply = ask(
                call,
                SendOptions.on(new LinkTransport.Route(SendPriority.CONTROL, 1 + (int) (lastId % 100))),
                Payload.class);
        calls.removeIf(CompletableFuture::isDone);
        calls.add(reply);
        return reply;
    }

    void close(String reason) {
        conduit().close(reason);
    }

    @Override
    public void onFrame(Object body, LinkTransport.Route route) {
        if (body instanceof Request request) {
            serve(request, route);
            return;
        }
        CompletableFuture<Object> waiting = body instanceof Response response ? asked.remove(response.getId()) : null;
        if (waiting == null) {
            throw new MalformedException("it sent a " + body.getClass().getSimpleName() + " out of turn");
        }
        waiting.complete(((Response) body).getBody());
    }

    @Override
    public boolean isWaiting() {
        return !asked.isEmpty();
    }

    @Override
    public void onQuiet() {
        List.copyOf(calls).forEach(call -> call.completeExceptionally(down("it has gone silent")));
    }

    @Override
    public void onClosed(String reason) {
        closedBecause = reason;
        owner.onClosed(this, reason);
        List.copyOf(asked.values()).forEach(waiting -> waiting.completeExceptionally(down(reason)));
    }

    private CompletableFuture<Object> send(SpecificRecord body, SendOptions options) {
        if (closedBecause != null) {
            throw down(closedBecause);
        }
        CompletableFuture<Object> response = new CompletableFuture<>();
        asked.put(++lastId, response);
        transport.send(new Request(lastId, body), options.route(), false).thenRun(options.onWritten());
        return response;
    }

    private void serve(Request request, LinkTransport.Route route) {
        Kind kind = new Kind(request.getBody().getClass(), route.priority());
        if (answering.merge(kind, 1, Integer::sum) > limitOf(kind)) {
            throw new MalformedException("it has too many requests open");
        }
        long id = request.getId();
        Futures.attempt(() -> owner.answer(this, request.getBody(), route).<SpecificRecord>thenApply(body -> body))
                .exceptionally(RefusedException::refusalOf)
                .thenAcceptAsync(
                        body -> {
                            answering.merge(kind, -1, Integer::sum);
                            boolean chunk = kind.type() == FetchChunk.class;
                            // A receipt goes as a control message, so no limit keeps it from freeing the outbox.
                            transport.send(
                                    new Response(id, body),
                                    chunk || route.priority() == SendPriority.CONTROL
                                            ? route
                                            : LinkTransport.Route.CONTROL,
                                    chunk);
                        },
                        loop);
    }

    private static int limitOf(Kind kind) {
        return kind.priority() == SendPriority.CONTROL || kind.type() == FetchChunk.class
                ? requireNonNull(MAX_OPEN.get(kind.type()))
                : MAX_OPEN_PER_PRIORITY;
    }

    private RefusedException down(String reason) {
        return Sites.LINK_DOWN.exception("the link to %s is down: %s", peer.getFrom(), reason);
    }
}
