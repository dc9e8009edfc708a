package io.waybill.imip.node;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.net.EventLoopConduits;
import io.waybill.hub.protocol.ImipCodec;
import io.waybill.hub.protocol.ImipPacket;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** Carries one connection's IMIP (hub protocol) messages over a {@link Conduit}. Only the event loop may use it. */
final class ImipConduit implements Conduit.Listener {
    private static final Duration TIMEOUT = Duration.ofSeconds(10);
    private static final Duration LINGER = Duration.ofSeconds(5);

    /** No hub takes a larger body, so one that is too large for this hub can be refused by name. */
    private static final int MAX_MESSAGE_BYTES = 65 << 20;

    /** Messages with bodies up to this size keep their order. Leases rely on that for probes and cleans. */
    private static final int SMALL_BODY_BYTES = 1024;

    /** Beyond this many unsent bytes, requests wait until the peer has taken its answers. */
    private static final int PAUSE_BYTES = 16 << 20;

    private final ImipConnection connection;
    private final ImipConnections connections;
    private final ImipCodec codec;
    private final Conduit conduit;
    private final Deque<Map.Entry<ImipPacket, Integer>> deferred = new ArrayDeque<>();
    private CompletableFuture<?> allSent = completedFuture(null);

    ImipConduit(
            ImipConnection connection,
            ImipConnections connections,
            NetSocket socket,
            byte[] early,
            boolean dialled,
            String scope) {
        this.connection = connection;
        this.connections = connections;
        codec = new ImipCodec(connections.maxBodyBytes);
        conduit = EventLoopConduits.open(
                connections.loop,
                socket,
                early,
                new Conduit.Settings(dialled, TIMEOUT, MAX_MESSAGE_BYTES, connections.partials, scope, false),
                TrafficLimits.UNLIMITED,
                this);
    }

    /** A large reply's flow is its ref, so the other end knows whose answer is moving before it has read it. */
    CompletableFuture<Void> send(ImipPacket packet, byte[] header) {
        byte[] message = Arrays.copyOf(header, header.length + packet.body().length);
        System.arraycopy(packet.body(), 0, message, header.length, packet.body().length);
        boolean small = packet.body().length <= SMALL_BODY_BYTES;
        int flow = !small && packet.yourRef().matches("\\d{1,18}")
                ? 1 + (int) (Long.parseLong(packet.yourRef()) % Integer.MAX_VALUE)
                : 0;
        CompletableFuture<Void> sent =
                conduit.send(small ? SendPriority.CONTROL : SendPriority.NORMAL, flow, message, false);
        if (!sent.isDone()) {
            allSent = allSent.isDone() ? sent : CompletableFuture.allOf(allSent, sent);
        }
        return sent;
    }

    void serveDeferred() {
        while (!deferred.isEmpty() && connection.unsent() < PAUSE_BYTES) {
            Map.Entry<ImipPacket, Integer> next = deferred.remove();
            connection.addArrivingBytes(-next.getValue());
            connection.peer.receive(next.getKey());
        }
    }

    /** Closes the conduit, after giving the queued messages a moment to be sent. */
    void close() {
        Runnable end = () -> conduit.end("it is closed");
        allSent.thenRunAsync(end, connections.loop);
        connections.loop.after(LINGER, end);
    }

    @Override
    public void onMessage(SendPriority priority, int flow, byte[] message) {
        try {
            ImipPacket packet = codec.next(ByteBuffer.wrap(message));
            if (packet == null) {
                connection.peer.close();
            } else if (packet.is("request") && connection.unsent() >= PAUSE_BYTES) {
                deferred.add(Map.entry(packet, message.length));
                connection.addArrivingBytes(message.length);
            } else {
                connection.peer.receive(packet);
            }
        } catch (ImipCodec.BrokenStreamException broken) {
            connection.reject(broken);
        }
    }

    @Override
    public void onProgress(int flow) {
        connection.peer.noteProgress(String.valueOf(flow - 1));
    }

    @Override
    public boolean isWaiting() {
        return connection.peer.isAwaited();
    }

    @Override
    public void onClosed(String reason) {
        connection.peer.close();
    }
}
