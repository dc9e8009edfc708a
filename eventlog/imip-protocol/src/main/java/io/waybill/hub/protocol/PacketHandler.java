package io.waybill.hub.protocol;

/** A hub or a mux, as its connections see it. */
public interface PacketHandler {
    void onMessage(Peer from, Packet message);

    /** The requests that were open on it fail just afterwards. */
    void onClosed(Peer peer);
}
