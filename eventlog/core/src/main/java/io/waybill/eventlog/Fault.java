package io.waybill.eventlog;

/** Stored data is missing, damaged or of a kind this node cannot use. Nothing is repaired or removed because of it. */
public final class Fault extends RuntimeException {
    private static final long serialVersionUID = 1L;

    public Fault(String message) {
        super(message);
    }

    public Fault(String message, Throwable cause) {
        super(message, cause);
    }
}
