package io.waybill.imip.node;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetClientOptions;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.hub.protocol.ImipCodec;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import io.waybill.hub.protocol.PacketHandler;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Dials, accepts and tracks the connections of one hub (a caching request router) or mux (which joins the programs of
 * one server to a hub), and bounds their memory. Both speak the IMIP protocol. Only the event loop may use this class.
 */
final class ImipConnections {
    private static final Logger LOG = LoggerFactory.getLogger(ImipConnections.class);

    /** Limits the buffered bodies of all connections. Beyond this, the connection with the largest buffers is closed. */
    private static final long MAX_BUFFERED_BYTES = 192 << 20;

    private static final int BACKLOG = 1024;
    private static final int CONNECT_MILLIS = 3500;

    final EventLoop loop;
    final PacketHandler handler;
    final int maxBodyBytes;
    final PartialMessageStore partials;

    private final NetClient client;
    private final Set<ImipConnection> open = new HashSet<>();
    private final Set<String> reportedFailures = new HashSet<>();
    private final Consumer<String> reportTlsFailureOnce;
    private long bufferedBytes;

    ImipConnections(
            EventLoop loop,
            PacketHandler handler,
            int maxBodyBytes,
            Tls tls,
            PartialMessageStore partials,
            Consumer<String> warnings) {
        this.partials = partials;
        reportTlsFailureOnce = message -> {
            if (reportedFailures.add(message)) {
                warnings.accept(message);
            }
        };
        this.loop = loop;
        this.handler = handler;
        this.maxBodyBytes = maxBodyBytes;
        client = loop.vertx()
                .createNetClient(tls.dialling(
                        new NetClientOptions().setConnectTimeout(CONNECT_MILLIS).setTcpKeepAlive(true)));
    }

    NetServer newServer(Tls tls, CallerCheck callers) {
        return loop.vertx()
                .createNetServer(tls.servingTrusted(new NetServerOptions().setAcceptBacklog(BACKLOG)))
                .connectHandler(socket -> callers.objection(socket)
                        .ifPresentOrElse(objection -> refuse(socket, objection), () -> adopt(socket, false)));
    }

    /** Creates a server for a Unix socket, which its file's permissions guard. */
    NetServer newLocalServer() {
        return loop.vertx()
                .createNetServer(new NetServerOptions().setAcceptBacklog(BACKLOG))
                .connectHandler(socket -> adopt(socket, false));
    }

    /** Sends an error and hangs up. Waybill's peers number their hello 0, so they read an error with that ref as its reply. */
    private static void refuse(NetSocket socket, Refusal objection) {
        socket.write(Buffer.buffer(ImipCodec.header(
                ImipError.OTHER_USER.packet(objection.getMessage()).withRefs("0", ImipPacket.NO_REF))));
        EventLoop.hangUp(socket);
    }

    /** Gives the consumer null if the address is malformed or does not answer. */
    void dial(String address, Consumer<@Nullable ImipPeer> then) {
        Optional<Endpoint> endpoint = Endpoint.parse(address);
        if (endpoint.isEmpty()) {
            loop.execute(() -> then.accept(null));
        } else {
            client.connect(endpoint.get().port(), endpoint.get().host())
                    .onFailure(failure -> {
                        if (failure instanceof SSLException) {
                            reportTlsFailureOnce.accept("No TLS with the hub " + address + ": "
                                    + Futures.rootOf(failure).getMessage());
                        }
                    })
                    .onComplete(
                            outcome -> then.accept(outcome.succeeded() ? adopt(outcome.result(), true).peer : null));
        }
    }

    private ImipConnection adopt(NetSocket socket, boolean dialled) {
        ImipConnection connection = new ImipConnection(this, socket, dialled);
        open.add(connection);
        return connection;
    }

    void forget(ImipConnection connection) {
        open.remove(connection);
        bufferedBytes -= connection.bufferedBytes();
    }

    void addBufferedBytes(long delta) {
        bufferedBytes += delta;
        if (delta > 0 && bufferedBytes > MAX_BUFFERED_BYTES) {
            ImipConnection largest = Collections.max(open, Comparator.comparingLong(ImipConnection::bufferedBytes));
            LOG.warn(
                    "Closing the connection with {}, which holds {} bytes that it has not finished sending or does not read",
                    largest.host(),
                    largest.bufferedBytes());
            largest.close();
        }
    }
}
