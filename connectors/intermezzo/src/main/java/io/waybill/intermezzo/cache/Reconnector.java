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
final class Reconnector implements AutoCloseable {
    static final Backoff BACKOFF = Backoff.ofMillis(500, 3000);

    private static final Duration RETRY = Duration.ofSeconds(3);
    private static final Duration FIRST_CONNECT_TIMEOUT = Duration.ofSeconds(30);

    interface Opener {
        NodeConnection open(int failures) throws IOException;
    }

    private final Opener opener;
    private final Runnable changed;
    private final CacheObserver observer;
    private final CompletableFuture<Void> tried = new CompletableFuture<>();
    private final CountDownLatch stopped = new CountDownLatch(1);
    private volatile @Nullable NodeConnection node;
    private volatile @Nullable RuntimeException refusal;
    private boolean offline;
    private int failures;

    Reconnector(Opener opener, Runnable changed, CacheObserver observer) {
        this.opener = opener;
        this.changed = changed;
        this.observer = observer;
    }

    static boolean isTransient(RuntimeException failure) {
        return failure instanceof RefusedException refused && refused.refusal().getKind() == RefusalKind.UNAVAILABLE;
    }

    /** Waits for the first attempt. A cache that is useful offline waits only a few seconds. */
    void start(boolean usefulOffline) {
        Threads.named("pinger").newThread(this::run).start();
        tried.completeOnTimeout(null, (usefulOffline ? RETRY : FIRST_CONNECT_TIMEOUT).toSeconds(), TimeUnit.SECONDS)
                .join();
    }

    boolean isConnected() {
        NodeConnection now = node;
        return now != null && !now.closed().isDone();
    }

    /** Returns the connection, or null while offline. Throws if a node has refused this cache permanently. */
    @Nullable
    NodeConnection node() {
        RuntimeException permanent = refusal;
        if (permanent != null) {
            throw permanent;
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
            } while (refusal == null
                    && !stopped.await(BACKOFF.jittered(failures).toNanos(), TimeUnit.NANOSECONDS));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    /** Connects, waits until the connection has ended, and returns the reason. */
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
            refusal = isTransient(e) ? null : e;
            return String.valueOf(e.getMessage());
        }
    }

    private void announce() {
        tried.complete(null);
        changed.run();
    }
}
