package io.waybill.hub.protocol;

/** Sends IMIP messages over one connection of a hub or a mux. No method calls back before it has returned. */
public interface PeerConnection {
    void send(ImipPacket packet);

    void close();

    /** Returns the other end's address, without its port. */
    String host();

    /** Returns whether the connection is a conduit, which detects by itself that the other end has gone. */
    default boolean isConduit() {
        return false;
    }
}
