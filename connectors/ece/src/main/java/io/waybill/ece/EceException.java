package io.waybill.ece;

/** An ECE error, with Waybill's name for its cause. */
public final class EceException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    /** The specification's errors. */
    public enum Code {
        /** No node or master can be reached. */
        ENOSERVICE,
        EFAIL,
        EINVAL
    }

    private final Code code;
    private final String error;

    public EceException(Code code, String error, String message) {
        super(error + ": " + message + " (" + code + ")");
        this.code = code;
        this.error = error;
    }

    public Code code() {
        return code;
    }

    /** Returns the stable name of the cause, such as {@code NotConfigured}. */
    public String error() {
        return error;
    }
}
