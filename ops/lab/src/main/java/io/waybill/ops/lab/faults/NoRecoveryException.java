package io.waybill.ops.lab.faults;

/** The site did not recover, so the run cannot go on. */
final class NoRecoveryException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    NoRecoveryException(String message) {
        super(message);
    }
}
