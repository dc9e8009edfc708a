package io.waybill.eventlog.engine.site;

import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.NodeTransport;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;

/** Sends named requests to the other nodes of the site, and dispatches their requests to this node's handlers. */
public final class NodeCalls {
    private final NodeTransport peers;
    private final Map<String, Function<byte[], CompletableFuture<byte[]>>> handlers = new ConcurrentHashMap<>();

    NodeCalls(NodeTransport peers) {
        this.peers = peers;
    }

    public void registerHandler(String name, Function<byte[], CompletableFuture<byte[]>> handler) {
        handlers.put(name, handler);
    }

    public CompletableFuture<byte[]> ask(String address, String name, byte[] request, Duration timeout) {
        return peers.call(address, name, request, timeout);
    }

    public CompletableFuture<byte[]> serve(String name, byte[] request) {
        Function<byte[], CompletableFuture<byte[]>> handler = handlers.get(name);
        return handler == null
                ? failedFuture(Problem.UNAVAILABLE.exception("this node does not run %s", name))
                : Futures.attempt(() -> handler.apply(request));
    }
}
