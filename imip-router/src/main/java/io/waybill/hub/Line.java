package io.waybill.hub;

/** A connection, as a hub or a mux sees it. Neither method calls back before it has returned. */
public interface Line {
    void send(Packet packet);

    void close();

    /** The other end's address, without its port. */
    String host();
}
