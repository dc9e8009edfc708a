package io.waybill.client;

import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Signals that a call was refused, or got no answer. */
public final class WaybillException extends RuntimeException {
    /** No node took the call, so it had no effect. */
    public static final String UNREACHABLE = "Unreachable";
    /** The call may have taken effect. Repeat it under {@link #requestId()} to find out. */
    public static final String OUTCOME_UNKNOWN = "OutcomeUnknown";

    private static final long serialVersionUID = 1L;

    private final String error;
    private final @Nullable String requestId;

    public WaybillException(String error, String message, @Nullable String requestId) {
        super(error + ": " + message);
        this.error = error;
        this.requestId = requestId;
    }

    /** Returns a stable name, such as {@code SpoolFull}. */
    public String error() {
        return error;
    }

    /** Returns whether no answer came, as opposed to a refusal. */
    public boolean isUnanswered() {
        return error.equals(UNREACHABLE) || error.equals(OUTCOME_UNKNOWN);
    }

    /** Returns the id under which the call was made, if it was a command. */
    public Optional<String> requestId() {
        return Optional.ofNullable(requestId);
    }
}
