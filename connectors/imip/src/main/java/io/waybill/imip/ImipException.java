package io.waybill.imip;

import io.waybill.hub.protocol.ImipPacket;

/** Signals an {@code error} message of IMIP, the hub's protocol, or a lost connection. */
public final class ImipException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final String error;

    ImipException(ImipPacket packet) {
        super(ImipPacket.decode(packet.get("message")));
        error = packet.get("name").isEmpty() ? "ImipError" + packet.get("code") : ImipPacket.decode(packet.get("name"));
    }

    /** Returns a stable name, such as {@code NoServer}. */
    public String error() {
        return error;
    }
}
