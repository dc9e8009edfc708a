package io.waybill.ops.node;

/** Why a node cannot start, in one line that its operator can act on. */
public final class StartException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final String error;

    StartException(String error, String message) {
        super(message);
        this.error = error;
    }

    static StartException portInUse(String what, String host, int port, Throwable cause) {
        return new StartException(
                "PortInUse",
                "cannot listen for %s on %s:%d (%s); stop what uses it, or choose another --port"
                        .formatted(what, host, port, cause.getMessage()));
    }

    /** A stable name, such as {@code PortInUse}. */
    public String error() {
        return error;
    }
}
