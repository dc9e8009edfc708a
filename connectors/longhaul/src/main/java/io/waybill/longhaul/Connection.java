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
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Turnstile;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.sites.Sites;
import io.waybill.schemas.MalformedException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Requests and responses in both directions, on a wire whose ends know each other. It lives on the loop. */
final class Connection implements Wire.Listener {
    /** How many requests of each kind a side may have open. It is part of the protocol. */
    private static final Map<Class<?>, Integer> MAX_OPEN =
            Map.of(Shipment.class, Forwarder.WINDOW, FetchChunk.class, ChunkTrade.WINDOW, ServiceCall.class, 64);

    /** The link that a connection serves. */
    interface Owner {
        CompletableFuture<? extends SpecificRecord> answer(Connection connection, Object request);

        void onClosed(Connection connection, String reason);
    }

    final Greeting peer;
    final boolean dialled;

    private final Loop loop;
    private final Wire wire;
    private final Owner owner;
    private final Map<Long, CompletableFuture<Object>> asked = new HashMap<>();
    private final List<CompletableFuture<?>> calls = new ArrayList<>();
    private final Map<Class<?>, Turnstile> turns = new HashMap<>();
    private final Map<Class<?>, Integer> answering = new HashMap<>();
    private long lastId;
    private @Nullable String closedBecause;

    Connection(Loop loop, Switchboard.Line line, Owner owner) {
        this.loop = loop;
        this.owner = owner;
        wire = line.wire();
        peer = line.peer();
        dialled = line.dialled();
        MAX_OPEN.forEach((kind, limit) -> turns.put(kind, new Turnstile(limit)));
        wire.open(this);
    }

    String address() {
        return wire.peer();
    }

    /** Waits for the response for as long as the connection lasts. */
    <R> CompletableFuture<R> ask(SpecificRecord request, Class<R> type) {
        return requireNonNull(turns.get(request.getClass()))
                .pass(() -> send(request))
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

    /** Somebody is waiting for a call, so it is given up well before a silent connection is. */
    CompletableFuture<Payload> call(ServiceCall call) {
        CompletableFuture<Payload> reply = ask(call, Payload.class);
        calls.removeIf(CompletableFuture::isDone);
        calls.add(reply);
        return reply;
    }

    void close(String reason) {
        wire.close(reason);
    }

    @Override
    public void onFrame(Object body) {
        if (body instanceof Request request) {
            serve(request);
            return;
        }
        CompletableFuture<Object> waiting = body instanceof Response response ? asked.remove(response.getId()) : null;
        if (waiting == null) {
            throw new MalformedException("it sent a " + body.getClass().getSimpleName() + " out of turn");
        }
        waiting.complete(((Response) body).getBody());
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

    private CompletableFuture<Object> send(SpecificRecord body) {
        if (closedBecause != null) {
            throw down(closedBecause);
        }
        CompletableFuture<Object> response = new CompletableFuture<>();
        asked.put(++lastId, response);
        transmit(new Request(lastId, body), body instanceof Shipment);
        return response;
    }

    private void serve(Request request) {
        Class<?> kind = request.getBody().getClass();
        if (answering.merge(kind, 1, Integer::sum) > requireNonNull(MAX_OPEN.get(kind))) {
            throw new MalformedException("it has too many requests open");
        }
        long id = request.getId();
        Futures.attempt(() -> owner.answer(this, request.getBody()).<SpecificRecord>thenApply(body -> body))
                .exceptionally(RefusedException::refusalOf)
                .thenAcceptAsync(
                        body -> {
                            answering.merge(kind, -1, Integer::sum);
                            transmit(new Response(id, body), kind == FetchChunk.class);
                        },
                        loop);
    }

    private void transmit(SpecificRecord frame, boolean bulk) {
        if (bulk) {
            wire.sendBulk(frame);
        } else {
            wire.send(frame);
        }
    }

    private RefusedException down(String reason) {
        return Sites.LINK_DOWN.exception("the link to %s is down: %s", peer.getFrom(), reason);
    }
}
