package io.waybill.client.internal;

/** Signals that one try of a call has failed, and that a later try may succeed. */
final class RetryableException extends Exception {
    private static final long serialVersionUID = 1L;

    /** Says whether the node may have acted on the request. */
    final boolean delivered;

    RetryableException(String reason, boolean delivered) {
        super(reason, null, false, false);
        this.delivered = delivered;
    }
}
