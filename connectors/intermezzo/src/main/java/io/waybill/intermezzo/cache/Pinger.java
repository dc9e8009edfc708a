package io.waybill.intermezzo.cache;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Threads;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Dials a node until it answers, and again whenever the connection ends. */
final class Pinger implements AutoCloseable {
    static final Backoff PAUSES = Backoff.ofMillis(500, 3000);

    private static final Duration RETRY = Duration.ofSeconds(3);
    private static final Duration FIRST_MEETING = Duration.ofSeconds(30);

    /** Makes one connection. */
    interface Opener {
        NodeConnection open(int failures) throws IOException;
    }

    private final Opener opener;
    private final Runnable changed;
    private final Observer observer;
    private final CompletableFuture<Void> tried = new CompletableFuture<>();
    private final CountDownLatch stopped = new CountDownLatch(1);
    private volatile @Nullable NodeConnection node;
    private volatile @Nullable RuntimeException refusal;
    private boolean offline;
    private int failures;

    Pinger(Opener opener, Runnable changed, Observer observer) {
        this.opener = opener;
        this.changed = changed;
        this.observer = observer;
    }

    static boolean isPassing(RuntimeException failure) {
        return failure instanceof RefusedException refused && refused.refusal().getKind() == RefusalKind.UNAVAILABLE;
    }

    /** Returns after the first attempt. A cache that is of some use offline waits no longer than it takes to try again. */
    void start(boolean usefulOffline) {
        Threads.named("pinger").newThread(this::run).start();
        tried.completeOnTimeout(null, (usefulOffline ? RETRY : FIRST_MEETING).toSeconds(), TimeUnit.SECONDS)
                .join();
    }

    boolean isConnected() {
        NodeConnection now = node;
        return now != null && !now.closed().isDone();
    }

    /** Null while offline. Throws if a node has refused this cache for good. */
    @Nullable
    NodeConnection node() {
        RuntimeException lasting = refusal;
        if (lasting != null) {
            throw lasting;
        }
        return isConnected() ? node : null;
    }

    @Override
    public void close() {
        stopped.countDown();
        NodeConnection now = node;
        if (now != null) {
            now.close();
        }
    }

    private void run() {
        try {
            do {
                String why = connect();
                if (!offline && refusal == null && stopped.getCount() > 0) {
                    observer.note("Offline: " + why + ". Changes are logged, and sent when the node is back.");
                }
                offline = true;
                announce();
            } while (refusal == null && !stopped.await(PAUSES.jittered(failures).toNanos(), TimeUnit.NANOSECONDS));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    /** Returns when there is no connection any more, with the reason. */
    private String connect() {
        try (NodeConnection opened = opener.open(failures++)) {
            node = opened;
            failures = 1;
            if (offline) {
                observer.note("Connected.");
            }
            offline = false;
            announce();
            return stopped.getCount() == 0 ? "it is stopping" : opened.closed().join();
        } catch (IOException e) {
            return String.valueOf(e.getMessage());
        } catch (RuntimeException e) {
            refusal = isPassing(e) ? null : e;
            return String.valueOf(e.getMessage());
        }
    }

    private void announce() {
        tried.complete(null);
        changed.run();
    }
}
