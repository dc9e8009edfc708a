package io.waybill.eventlog;

/** Signals that stored data is missing, damaged or unusable on this node. Nothing is repaired or removed because of a fault. */
public final class Fault extends RuntimeException {
    private static final long serialVersionUID = 1L;

    public Fault(String message) {
        super(message);
    }

    public Fault(String message, Throwable cause) {
        super(message, cause);
    }
}
