package io.waybill.hub.protocol;

/** Receives the messages of IMIP, the hub's protocol. A hub and a mux each implement it. */
public interface PacketHandler {
    void onMessage(ImipPeer from, ImipPacket message);

    /** Reports a closed connection. The requests that were open on it fail just afterwards. */
    void onClosed(ImipPeer peer);
}
