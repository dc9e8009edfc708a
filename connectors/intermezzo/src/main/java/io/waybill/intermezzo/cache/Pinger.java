package io.waybill.intermezzo.cache;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Threads;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Dials a node until it answers, and again whenever the connection ends. */
final class Pinger implements AutoCloseable {
    private static final Duration RETRY = Duration.ofSeconds(3);
    private static final Duration FIRST_MEETING = Duration.ofSeconds(30);

    /** Makes one connection. */
    interface Opener {
        Uplink open() throws IOException;
    }

    private final Opener opener;
    private final Runnable changed;
    private final Observer observer;
    private final CompletableFuture<Void> tried = new CompletableFuture<>();
    private final CountDownLatch stopped = new CountDownLatch(1);
    private volatile @Nullable Uplink uplink;
    private volatile @Nullable RuntimeException refusal;
    private boolean offline;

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
        Uplink now = uplink;
        return now != null && !now.closed().isDone();
    }

    /** Null while offline. Throws if a node has refused this cache for good. */
    @Nullable
    Uplink uplink() {
        RuntimeException lasting = refusal;
        if (lasting != null) {
            throw lasting;
        }
        return isConnected() ? uplink : null;
    }

    @Override
    public void close() {
        stopped.countDown();
        Uplink now = uplink;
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
            } while (refusal == null && !stopped.await(RETRY.toSeconds(), TimeUnit.SECONDS));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    /** Returns when there is no connection any more, with the reason. */
    private String connect() {
        try (Uplink opened = opener.open()) {
            uplink = opened;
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
