package io.waybill.ops.node.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.net.CallerCheck;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.SocketChannel;
import kafka.network.DataPlaneAcceptor;
import kafka.network.SocketServer;
import org.apache.kafka.common.Endpoint;
import org.apache.kafka.common.utils.internals.LogContext;
import scala.Function0;

/**
 * Kafka's acceptor, which first asks a {@link CallerCheck} about each connection. No plug-in of Kafka's learns a
 * caller's port before the broker reads from it, so this takes the place of the acceptor that the broker has made.
 */
public final class CheckedAcceptor extends DataPlaneAcceptor {
    private final CallerCheck callers;

    private CheckedAcceptor(SocketServer server, Endpoint endpoint, CallerCheck callers) {
        super(
                server,
                endpoint,
                server.config(),
                server.nodeId(),
                server.connectionQuotas(),
                server.time(),
                true,
                server.dataPlaneRequestChannel(),
                server.metrics(),
                server.credentialProvider(),
                new LogContext(),
                server.memoryPool(),
                server.apiVersionManager());
        this.callers = callers;
    }

    /** Replaces the broker's acceptor. Call it before the server starts. */
    public static void install(SocketServer server, CallerCheck callers) {
        DataPlaneAcceptor own =
                server.dataPlaneAcceptor(BrokerListeners.CALLERS).get();
        server.config().removeReconfigurable(own);
        own.removeProcessors(server.config().numNetworkThreads());
        own.close();
        CheckedAcceptor checked = new CheckedAcceptor(server, own.endPoint(), callers);
        checked.addProcessors(server.config().numNetworkThreads());
        server.dataPlaneAcceptors().put(own.endPoint(), checked);
    }

    /** Kafka drops a connection that it finds closed here. */
    @Override
    public void configureAcceptedSocketChannel(SocketChannel channel) {
        Socket socket = channel.socket();
        callers.objection((InetSocketAddress) socket.getRemoteSocketAddress(), (InetSocketAddress)
                        socket.getLocalSocketAddress())
                .ifPresent(objection -> refuse(channel, objection));
        super.configureAcceptedSocketChannel(channel);
    }

    /** Sends the refusal as text, since Kafka's protocol has no place for it. A length prefix marks where it ends. */
    private static void refuse(SocketChannel channel, Refusal objection) {
        byte[] text = "%s: %s%n"
                .formatted(objection.getError(), objection.getMessage())
                .getBytes(UTF_8);
        try (channel) {
            channel.write(ByteBuffer.allocate(Integer.BYTES + text.length)
                    .putInt(text.length)
                    .put(text)
                    .flip());
        } catch (IOException gone) {
            // The caller has hung up already.
        }
    }

    /** Keeps refused connections out of the broker's error log. */
    @Override
    public void error(Function0<String> message, Function0<Throwable> cause) {
        if (!(cause.apply() instanceof ClosedChannelException)) {
            super.error(message, cause);
        }
    }
}
