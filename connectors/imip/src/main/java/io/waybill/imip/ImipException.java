package io.waybill.imip;

import io.waybill.hub.protocol.Packet;

/** Signals an IMIP {@code error} message, or a lost connection. */
public final class ImipException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final String error;

    ImipException(Packet packet) {
        super(Packet.decode(packet.get("message")));
        error = packet.get("name").isEmpty() ? "ImipError" + packet.get("code") : Packet.decode(packet.get("name"));
    }

    /** Returns a stable name, such as {@code NoServer}. */
    public String error() {
        return error;
    }
}
