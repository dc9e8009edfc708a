package io.waybill.client.internal;

import io.waybill.eventlog.base.Threads;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;

/** Runs an exchange on another thread, for as long as it shows life. A blocked write has no timeout, and a read's is fixed. */
final class Supervision {
    /** An exchange that waits for ever. */
    interface Work {
        Exchange.Answer run() throws IOException, Transport.Passing;
    }

    private Supervision() {}

    static Exchange.Answer run(Route route, Exchange exchange, Work work, Duration glance, BooleanSupplier alive)
            throws IOException, Transport.Passing {
        Future<Exchange.Answer> answer = route.background.submit(work::run);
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
            if (e.getCause() instanceof Transport.Passing passing) {
                throw passing;
            }
            throw e.getCause() instanceof IOException failure ? failure : new IOException(e.getCause());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CancellationException("interrupted");
        } finally {
            if (answer.cancel(true)) {
                Threads.named("client-close").newThread(exchange::abandon).start();
            }
        }
    }
}
