package io.waybill.imip;

import io.waybill.hub.protocol.Packet;

/** An {@code error} message, or a connection that was lost. */
public final class ImipException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final String error;

    ImipException(Packet packet) {
        super(Packet.decode(packet.get("message")));
        error = packet.get("name").isEmpty() ? "ImipError" + packet.get("code") : Packet.decode(packet.get("name"));
    }

    /** A stable name, such as {@code NoServer}. */
    public String error() {
        return error;
    }
}
