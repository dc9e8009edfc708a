package io.waybill.eventlog.net;

import io.vertx.core.net.NetSocket;
import io.vertx.core.net.SocketAddress;
import io.waybill.avro.Refusal;
import java.net.InetSocketAddress;
import java.util.Optional;

/** Accepts or refuses a TCP connection by where it comes from, before any of its bytes are used. */
public interface CallerCheck {
    /** Accepts everyone, for a listener that checks tokens or keys, or that the operator has marked insecure. */
    CallerCheck NONE = (caller, listener) -> Optional.empty();

    /** Returns the reason to refuse the caller, or empty to accept it. Call this while the connection is open. */
    Optional<Refusal> objection(InetSocketAddress caller, InetSocketAddress listener);

    default Optional<Refusal> objection(SocketAddress caller, SocketAddress listener) {
        return objection(
                new InetSocketAddress(caller.hostAddress(), caller.port()),
                new InetSocketAddress(listener.hostAddress(), listener.port()));
    }

    default Optional<Refusal> objection(NetSocket socket) {
        return objection(socket.remoteAddress(), socket.localAddress());
    }
}
