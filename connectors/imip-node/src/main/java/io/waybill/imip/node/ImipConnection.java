package io.waybill.imip.node;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.hub.protocol.ImipCodec;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import io.waybill.hub.protocol.PeerConnection;
import io.waybill.schemas.AvroModel;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs one connection of a hub or a mux. It starts as plain IMIP. If the hello and the welcome both offer a conduit,
 * later messages travel on that, where small ones pass large ones and an interrupted object is resumed. Only the event
 * loop may use it.
 */
final class ImipConnection implements PeerConnection {
    private static final Logger LOG = LoggerFactory.getLogger(ImipConnection.class);
    private static final String CONDUIT = "conduit";
    private static final String VERSION = "1";
    private static final Duration HELLO_TIMEOUT = Duration.ofSeconds(30);

    /** Beyond this many unsent bytes, a peer that only asks is not read from until it has taken its answers. */
    private static final int PAUSE_BYTES = 256 * 1024;

    final ImipPeer peer;

    private final ImipConnections connections;
    private final NetSocket socket;
    private final boolean dialled;
    private final ImipCodec codec;
    private final Deque<ByteBuffer> unread = new ArrayDeque<>();
    private final Runnable cancelDeadline;

    /** Names the peer, if it has offered a conduit in its hello. */
    private @Nullable String offeredBy;

    private @Nullable ImipConduit conduit;
    private long unsent;
    private long arriving;
    private boolean paused;
    private boolean closed;

    ImipConnection(ImipConnections connections, NetSocket socket, boolean dialled) {
        this.connections = connections;
        this.socket = socket;
        this.dialled = dialled;
        codec = new ImipCodec(connections.maxBodyBytes);
        peer = new ImipPeer(this, connections.handler, connections.loop);
        cancelDeadline = dialled ? () -> {} : connections.loop.after(HELLO_TIMEOUT, peer::close);
        socket.handler(bytes -> {
                    unread.add(ByteBuffer.wrap(bytes.getBytes()));
                    read();
                })
                .exceptionHandler(failure -> peer.close())
                .closeHandler(gone -> peer.close());
    }

    long bufferedBytes() {
        return unsent + arriving;
    }

    long unsent() {
        return unsent;
    }

    @Override
    public boolean isConduit() {
        return conduit != null;
    }

    @Override
    public void send(ImipPacket given) {
        if (closed) {
            return;
        }
        boolean agrees = given.is("welcome") && offeredBy != null && conduit == null;
        ImipPacket packet =
                agrees || (dialled && conduit == null && given.type().startsWith("hello_"))
                        ? given.with(CONDUIT, VERSION)
                        : given;
        byte[] header = ImipCodec.header(packet);
        int size = header.length + packet.body().length;
        unsent += size;
        if (conduit != null) {
            conduit.send(packet, header).thenRunAsync(() -> sent(size), connections.loop);
        } else {
            socket.write(Buffer.buffer(size).appendBytes(header).appendBytes(packet.body()))
                    .onComplete(written -> sent(size));
        }
        if (packet.is("welcome")) {
            cancelDeadline.run();
        }
        if (agrees) {
            upgrade(requireNonNull(offeredBy));
        }
        connections.addBufferedBytes(size);
        if (paused && peer.isAwaited()) {
            connections.loop.execute(this::read);
        }
    }

    @Override
    public void close() {
        if (!closed) {
            closed = true;
            cancelDeadline.run();
            connections.forget(this);
            if (conduit != null) {
                conduit.close();
            } else {
                EventLoop.hangUp(socket);
            }
            connections.loop.execute(peer::close);
        }
    }

    @Override
    public String host() {
        return requireNonNullElse(
                socket.remoteAddress() == null ? null : socket.remoteAddress().host(), "local");
    }

    /** Counts received bytes that are not yet processed against the shared limit on memory. */
    void addArrivingBytes(long more) {
        if (!closed) {
            arriving += more;
            connections.addBufferedBytes(more);
        }
    }

    void reject(ImipCodec.BrokenStreamException broken) {
        LOG.info("Closing the connection with {}: {}", host(), broken.getMessage());
        peer.reject(broken.head, broken.error);
    }

    private void upgrade(String scope) {
        ByteArrayOutputStream early = new ByteArrayOutputStream();
        unread.forEach(bytes -> early.writeBytes(AvroModel.bytesOf(bytes)));
        unread.clear();
        paused = false;
        conduit = new ImipConduit(this, connections, socket, early.toByteArray(), dialled, scope);
    }

    private void sent(int size) {
        if (!closed) {
            unsent -= size;
            connections.addBufferedBytes(-size);
            if (conduit != null) {
                conduit.serveDeferred();
            } else if (paused && unsent == 0) {
                connections.loop.execute(this::read);
            }
        }
    }

    private void read() {
        try {
            while (!closed && !unread.isEmpty() && (unsent < PAUSE_BYTES || peer.isAwaited())) {
                ImipPacket packet = codec.next(unread.element());
                addArrivingBytes(codec.bufferedBytes() - arriving);
                if (packet == null) {
                    unread.remove();
                    peer.noteProgress(codec.arrivingRef());
                } else {
                    take(packet);
                }
            }
        } catch (ImipCodec.BrokenStreamException broken) {
            reject(broken);
        }
        if (!closed && paused == unread.isEmpty()) {
            paused = !paused;
            if (paused) {
                socket.pause();
            } else {
                socket.resume();
            }
        }
    }

    private void take(ImipPacket packet) {
        boolean offers = !packet.is("request") && packet.get(CONDUIT).equals(VERSION);
        if (offers && dialled && packet.is("welcome")) {
            upgrade("hub " + packet.get("id"));
        } else if (!dialled && packet.type().startsWith("hello_")) {
            offeredBy = offers
                    ? packet.is("hello_hub")
                            ? "hub " + packet.get("id")
                            : "mux " + packet.get("deployment") + " " + packet.get("server")
                    : null;
        }
        peer.receive(packet);
    }
}
