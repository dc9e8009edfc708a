package io.waybill.client.internal;

import io.waybill.client.internal.RetryLoop.RetryableException;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;

/** Runs a call on another thread, and closes it when a check says that it no longer makes progress. */
final class CallWatchdog {
    /** Makes an HTTP call without a timeout of its own. */
    interface Work {
        HttpCall.Answer run() throws IOException, RetryableException;
    }

    private CallWatchdog() {}

    static HttpCall.Answer run(
            NetworkPath network, HttpCall exchange, Work work, Duration checkInterval, BooleanSupplier alive)
            throws IOException, RetryableException {
        Future<HttpCall.Answer> answer = network.background.submit(work::run);
        try {
            // The first check is early, so that even a connection that fails within seconds has been measured.
            for (Duration pause = checkInterval.dividedBy(2); ; pause = checkInterval) {
                try {
                    return answer.get(pause.toNanos(), TimeUnit.NANOSECONDS);
                } catch (TimeoutException slow) {
                    if (!alive.getAsBoolean() && !answer.isDone()) {
                        throw new SocketTimeoutException("nothing has moved");
                    }
                }
            }
        } catch (ExecutionException e) {
            if (e.getCause() instanceof RetryableException retryable) {
                throw retryable;
            }
            throw e.getCause() instanceof IOException failure ? failure : new IOException(e.getCause());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CancellationException("interrupted");
        } finally {
            if (answer.cancel(true)) {
                exchange.close();
            }
        }
    }
}
