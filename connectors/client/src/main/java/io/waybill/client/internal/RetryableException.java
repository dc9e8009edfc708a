package io.waybill.client.internal;

/** A failure of one try that a later try may not meet. */
final class RetryableException extends Exception {
    private static final long serialVersionUID = 1L;

    /** Whether the node may have acted on the request. */
    final boolean delivered;

    RetryableException(String reason, boolean delivered) {
        super(reason, null, false, false);
        this.delivered = delivered;
    }
}
