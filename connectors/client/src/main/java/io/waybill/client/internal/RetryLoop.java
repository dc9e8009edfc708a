package io.waybill.client.internal;

import io.waybill.client.WaybillException;

/** Repeats a call that may succeed later, on the next node each time, until its timeout is over. */
final class RetryLoop {
    private final NetworkPath network;
    private final ServerPool servers;

    RetryLoop(NetworkPath network) {
        this.network = network;
        servers = network.servers;
    }

    interface Attempt<T> {
        T make(RetryState retry) throws RetryableException;
    }

    <T> T run(Attempt<T> attempt) {
        return run(false, attempt);
    }

    /** With {@code forEver}, never gives up on a site that has answered before. */
    <T> T run(boolean forEver, Attempt<T> attempt) {
        RetryState retry = newRetry();
        while (true) {
            RetryState.checkInterrupt();
            try {
                return failingOver(retry, attempt);
            } catch (RetryableException failure) {
                pauseOrThrow(retry, failure, forEver);
            }
        }
    }

    /** After a failure, the next attempt goes to the next node. */
    <T> T failingOver(RetryState retry, Attempt<T> attempt) throws RetryableException {
        int turn = servers.turn();
        try {
            network.requireUp();
            return attempt.make(retry);
        } catch (RetryableException failure) {
            servers.leave(turn);
            throw failure;
        }
    }

    /** Switches to the next node, because the current one answers but cannot serve. */
    void moveOn() {
        servers.leave(servers.turn());
    }

    RetryState newRetry() {
        return new RetryState(network.retryTimeout);
    }

    /** Gives up at once on a site that has never answered, which more likely means a wrong address than a restart. */
    boolean shouldGiveUp(RetryState retry, RetryableException failure) {
        return retry.hasExpired() || (!network.everAnswered && !failure.delivered);
    }

    private void pauseOrThrow(RetryState retry, RetryableException failure, boolean forEver) {
        if (shouldGiveUp(retry, failure) && !(forEver && network.everAnswered)) {
            throw new WaybillException(WaybillException.UNREACHABLE, String.valueOf(failure.getMessage()), null);
        }
        retry.pause();
    }

    /** Signals that one try of a call has failed, and that a later try may succeed. */
    static final class RetryableException extends Exception {
        private static final long serialVersionUID = 1L;

        /** Says whether the node may have acted on the request. */
        final boolean delivered;

        RetryableException(String reason, boolean delivered) {
            super(reason, null, false, false);
            this.delivered = delivered;
        }
    }
}
