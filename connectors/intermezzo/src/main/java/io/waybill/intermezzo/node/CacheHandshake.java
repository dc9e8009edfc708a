package io.waybill.intermezzo.node;

import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.waybill.avro.Refusal;
import io.waybill.avro.intermezzo.Attached;
import io.waybill.avro.intermezzo.Sysid;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.EventLoopConduits;
import io.waybill.intermezzo.wire.ConduitTransport;
import io.waybill.intermezzo.wire.PacketConnection;
import io.waybill.intermezzo.wire.SysidExchange;
import io.waybill.schemas.MalformedException;
import java.time.Duration;
import java.util.concurrent.Executor;

/** Waits at a node for a cache's Sysid, answers it, and hands the socket to a conduit. Only the event loop may use it. */
final class CacheHandshake {
    private static final Duration SYSID_TIMEOUT = Duration.ofSeconds(30);

    private final EventLoop loop;
    private final NetSocket socket;
    private final CachePeer peer;
    private final PacketConnection connection;
    private final ConduitTransport transport;
    private final PartialMessageStore partials;
    private final Executor blocking;
    private final SysidExchange exchange = new SysidExchange();
    private final Runnable cancelTimeout;
    private boolean received;

    CacheHandshake(
            EventLoop loop,
            NetSocket socket,
            CachePeer peer,
            ConduitTransport transport,
            PartialMessageStore partials,
            Executor blocking) {
        this.loop = loop;
        this.socket = socket;
        this.peer = peer;
        this.transport = transport;
        this.partials = partials;
        this.blocking = blocking;
        connection = peer.connection();
        cancelTimeout = loop.after(SYSID_TIMEOUT, () -> refuse(Problem.BAD_RECORD.refusal("no Sysid came")));
    }

    void start() {
        connection.closed().thenRunAsync(cancelTimeout, loop);
        socket.handler(this::read)
                .exceptionHandler(failure -> end(String.valueOf(failure.getMessage())))
                .closeHandler(gone -> end("it closed the connection"));
    }

    /** A cache sends nothing between its Sysid and the reply. */
    private void read(Buffer bytes) {
        try {
            if (!received) {
                exchange.receive(bytes.getBytes()).ifPresent(this::attach);
            }
        } catch (MalformedException | RefusedException e) {
            refuse(RefusedException.refusalOf(e));
        }
    }

    private void attach(Sysid sysid) {
        received = true;
        supplyAsync(() -> peer.attach(sysid), blocking)
                .whenCompleteAsync(
                        (attached, failure) -> {
                            if (failure != null) {
                                refuse(RefusedException.refusalOf(failure));
                            } else if (!connection.closed().isDone()) {
                                accept(attached);
                            } else {
                                EventLoop.hangUp(socket);
                            }
                        },
                        loop);
    }

    private void accept(Attached attached) {
        cancelTimeout.run();
        socket.write(Buffer.buffer(exchange.reply(attached)));
        transport.join(
                EventLoopConduits.open(
                        loop,
                        socket,
                        new byte[0],
                        ConduitTransport.settings(false, partials, peer.scope()),
                        TrafficLimits.UNLIMITED,
                        transport),
                connection);
        peer.watchToken();
    }

    private void refuse(Refusal reason) {
        received = true;
        socket.write(Buffer.buffer(exchange.reply(reason)));
        end(reason.getError() + ": " + reason.getMessage());
    }

    private void end(String reason) {
        connection.close(reason);
        EventLoop.hangUp(socket);
    }
}
