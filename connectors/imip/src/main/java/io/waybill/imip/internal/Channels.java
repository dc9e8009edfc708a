package io.waybill.imip.internal;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetClientOptions;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.net.Endpoint;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.net.Tls;
import io.waybill.hub.Line;
import io.waybill.hub.Packet;
import io.waybill.hub.Peer;
import io.waybill.hub.Station;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The sockets of one hub or mux, which share a bound on what they hold in memory. It lives on the loop. */
final class Channels {
    private static final Logger LOG = LoggerFactory.getLogger(Channels.class);
    /** Beyond this, a peer that only asks is not read from until it has taken its answers. */
    private static final int PAUSE_BYTES = 256 * 1024;
    /** Bodies on their way in and out, on all connections. Beyond this, the one that holds the most is closed. */
    private static final long MAX_HELD_BYTES = 192 << 20;

    private static final int CONNECT_MILLIS = 2000;

    private final Loop loop;
    private final Station station;
    private final int maxBodyBytes;
    private final NetClient client;
    private final Set<Channel> open = new HashSet<>();
    private final Set<String> told = new HashSet<>();
    private final Consumer<String> onDistrust;
    private long heldBytes;

    Channels(Loop loop, Station station, int maxBodyBytes, Tls tls, Consumer<String> notes) {
        onDistrust = note -> {
            if (told.add(note)) {
                notes.accept(note);
            }
        };
        this.loop = loop;
        this.station = station;
        this.maxBodyBytes = maxBodyBytes;
        client = loop.vertx()
                .createNetClient(tls.dialling(
                        new NetClientOptions().setConnectTimeout(CONNECT_MILLIS).setTcpKeepAlive(true)));
    }

    NetServer newServer(Tls tls) {
        return loop.vertx()
                .createNetServer(tls.servingTrusted(new NetServerOptions().setAcceptBacklog(1024)))
                .connectHandler(Channel::new);
    }

    /** Gives the consumer null if the address is malformed or does not answer. */
    void dial(String address, Consumer<@Nullable Peer> then) {
        Optional<Endpoint> endpoint = Endpoint.parse(address);
        if (endpoint.isEmpty()) {
            loop.execute(() -> then.accept(null));
        } else {
            client.connect(endpoint.get().port(), endpoint.get().host())
                    .onFailure(failure -> {
                        if (failure instanceof SSLException) {
                            onDistrust.accept("No TLS with the hub " + address + ": "
                                    + Futures.rootOf(failure).getMessage());
                        }
                    })
                    .onComplete(
                            outcome -> then.accept(outcome.succeeded() ? new Channel(outcome.result()).peer : null));
        }
    }

    private void hold(long more) {
        heldBytes += more;
        if (more > 0 && heldBytes > MAX_HELD_BYTES) {
            Channel largest = Collections.max(open, Comparator.comparingLong(Channel::held));
            LOG.warn(
                    "Closing the connection with {}, which holds {} bytes that it has not finished sending or does not read",
                    largest.host(),
                    largest.held());
            largest.close();
        }
    }

    private final class Channel implements Line {
        private final NetSocket socket;
        private final Peer peer;
        private final Codec codec = new Codec(maxBodyBytes);
        private final Deque<ByteBuffer> unread = new ArrayDeque<>();
        private long unsent;
        private int arriving;
        private boolean paused;
        private boolean closed;

        Channel(NetSocket socket) {
            this.socket = socket;
            peer = new Peer(this, station, loop);
            open.add(this);
            socket.handler(bytes -> {
                        unread.add(ByteBuffer.wrap(bytes.getBytes()));
                        read();
                    })
                    .exceptionHandler(failure -> peer.close())
                    .closeHandler(gone -> peer.close());
        }

        long held() {
            return unsent + arriving;
        }

        @Override
        public void send(Packet packet) {
            if (closed) {
                return;
            }
            byte[] header = Codec.header(packet);
            int size = header.length + packet.body().length;
            unsent += size;
            socket.write(Buffer.buffer(size).appendBytes(header).appendBytes(packet.body()))
                    .onComplete(written -> sent(size));
            hold(size);
            if (paused && peer.isAwaited()) {
                loop.execute(this::read);
            }
        }

        @Override
        public void close() {
            if (!closed) {
                closed = true;
                open.remove(this);
                heldBytes -= held();
                Loop.hangUp(socket);
                loop.execute(peer::close);
            }
        }

        @Override
        public String host() {
            return requireNonNullElse(
                    socket.remoteAddress() == null
                            ? null
                            : socket.remoteAddress().host(),
                    "local");
        }

        private void sent(int size) {
            if (!closed) {
                unsent -= size;
                hold(-size);
                if (paused && unsent == 0) {
                    loop.execute(this::read);
                }
            }
        }

        private void read() {
            try {
                while (!closed && !unread.isEmpty() && (unsent < PAUSE_BYTES || peer.isAwaited())) {
                    Packet packet = codec.next(unread.element());
                    int grown = codec.held() - arriving;
                    arriving += grown;
                    hold(grown);
                    if (packet == null) {
                        unread.remove();
                    } else {
                        peer.receive(packet);
                    }
                }
            } catch (Codec.Broken broken) {
                LOG.info("Closing the connection with {}: {}", host(), broken.getMessage());
                peer.reject(broken.head, broken.error);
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
    }
}
