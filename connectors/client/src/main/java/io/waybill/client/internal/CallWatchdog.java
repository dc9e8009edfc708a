package io.waybill.client.internal;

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
    /** An exchange that waits for ever. */
    interface Work {
        HttpCall.Answer run() throws IOException, RetryableException;
    }

    private CallWatchdog() {}

    static HttpCall.Answer run(NetworkPath route, HttpCall exchange, Work work, Duration glance, BooleanSupplier alive)
            throws IOException, RetryableException {
        Future<HttpCall.Answer> answer = route.background.submit(work::run);
        try {
            // The first look is early, so that even a line that is cut within seconds has shown what it is.
            for (Duration pause = glance.dividedBy(2); ; pause = glance) {
                try {
                    return answer.get(pause.toNanos(), TimeUnit.NANOSECONDS);
                } catch (TimeoutException slow) {
                    if (!alive.getAsBoolean() && !answer.isDone()) {
                        throw new SocketTimeoutException("nothing has moved");
                    }
                }
            }
        } catch (ExecutionException e) {
            if (e.getCause() instanceof RetryableException passing) {
                throw passing;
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
