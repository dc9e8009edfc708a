package io.waybill.hub.protocol;

/** Lists the codes of {@code error} messages in IMIP, the hub's protocol. Only the first comes from the specification. */
public enum ImipError {
    CLOCKS(1, "ClocksNotSynchronized"),
    BAD_MESSAGE(2, "BadMessage"),
    TOO_LARGE(3, "ObjectTooLarge"),
    HELLO_FIRST(4, "HelloFirst"),
    BAD_REQUEST(5, "BadRequest"),
    NO_SERVER(6, "NoServer"),
    TIMEOUT(7, "Timeout"),
    CONNECTION_LOST(8, "ConnectionLost"),
    OVERLOADED(9, "Overloaded"),
    HANDLER_FAILED(10, "HandlerFailed"),
    OTHER_USER(11, "OtherUser");

    private final String code;
    private final String error;

    ImipError(int code, String error) {
        this.code = String.valueOf(code);
        this.error = error;
    }

    /** Builds an error message. The text must be in the form that {@link ImipPacket#encode} gives. */
    public ImipPacket packet(String message) {
        return ImipPacket.of(
                "error",
                "code",
                code,
                "message",
                message.substring(0, Math.min(message.length(), 1000)),
                "name",
                error);
    }

    public boolean is(ImipPacket packet) {
        return packet.is("error") && packet.get("code").equals(code);
    }
}
