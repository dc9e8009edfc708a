package io.waybill.client.internal;

import io.waybill.client.WaybillException;

/** Repeats a call that may succeed later, on the next node each time, until its timeout is over. */
final class RetryLoop {
    private final NetworkPath route;
    private final Servers servers;

    RetryLoop(NetworkPath route) {
        this.route = route;
        servers = route.servers;
    }

    interface Attempt<T> {
        T make(Retry retry) throws RetryableException;
    }

    <T> T run(Attempt<T> attempt) {
        return run(false, attempt);
    }

    /** With {@code forEver}, it never gives up on a site that has answered before. */
    <T> T run(boolean forEver, Attempt<T> attempt) {
        Retry retry = newRetry();
        while (true) {
            Retry.checkInterrupt();
            try {
                return failingOver(retry, attempt);
            } catch (RetryableException failure) {
                pauseOrThrow(retry, failure, forEver);
            }
        }
    }

    /** After a failure, the next attempt goes to the next node. */
    <T> T failingOver(Retry retry, Attempt<T> attempt) throws RetryableException {
        int turn = servers.turn();
        try {
            route.requireUp();
            return attempt.make(retry);
        } catch (RetryableException failure) {
            servers.leave(turn);
            throw failure;
        }
    }

    /** Gives the next node a turn, because this one answers and cannot serve. */
    void moveOn() {
        servers.leave(servers.turn());
    }

    Retry newRetry() {
        return new Retry(route.patience);
    }

    /** A node that has never answered is more likely a wrong address than a restart. */
    boolean shouldGiveUp(Retry retry, RetryableException failure) {
        return retry.isOver() || (!route.everAnswered && !failure.delivered);
    }

    private void pauseOrThrow(Retry retry, RetryableException failure, boolean forEver) {
        if (shouldGiveUp(retry, failure) && !(forEver && route.everAnswered)) {
            throw new WaybillException(WaybillException.UNREACHABLE, String.valueOf(failure.getMessage()), null);
        }
        retry.pause();
    }
}
