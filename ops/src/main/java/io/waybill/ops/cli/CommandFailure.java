package io.waybill.ops.cli;

/** Ends a command with an exit code and one named line. */
final class CommandFailure extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final int status;

    CommandFailure(int status, String error, String message) {
        super(error + ": " + message);
        this.status = status;
    }

    int status() {
        return status;
    }
}
