package io.waybill.hub.protocol;

/** A connection, as a hub or a mux sees it. Neither method calls back before it has returned. */
public interface PeerLine {
    void send(Packet packet);

    void close();

    /** The other end's address, without its port. */
    String host();

    /** Whether it is a conduit, which finds out by itself when the other end has gone. */
    default boolean isWatched() {
        return false;
    }
}
