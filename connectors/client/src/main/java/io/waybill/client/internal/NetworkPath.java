package io.waybill.client.internal;

import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Pace;
import io.waybill.eventlog.line.Patience;
import io.waybill.eventlog.line.Throttle;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.apache.hc.core5.http.HttpStatus;

/** The way to a site's nodes, and what calls have learnt of it. */
final class NetworkPath {
    /** The node answers or sends a heartbeat well within this. */
    static final Duration SILENCE = Duration.ofSeconds(25);

    /** How often a call that takes long is looked after. */
    static final Duration GLANCE = Duration.ofSeconds(5);

    final Servers servers;
    final Patience patience;
    final Pace pace = new Pace(System::nanoTime);
    final Throttle throttle = new Throttle(System::nanoTime);
    final ExecutorService background = Executors.newCachedThreadPool(Threads.named("client-read"));

    volatile boolean everAnswered;

    private final Lock probing = new ReentrantLock();
    private final AtomicInteger answers = new AtomicInteger();
    private volatile boolean broken;
    private int failedProbes;
    private long probedAt = System.nanoTime();

    NetworkPath(Servers servers, Patience patience) {
        this.servers = servers;
        this.patience = patience;
    }

    /** Whether bytes may cost more than the time that it takes to save them. */
    boolean isFar() {
        return patience.isThin() || throttle.rate() > 0 || (!servers.isLocal() && !pace.isNear());
    }

    void noteAnswer(Pace.Departure departure, int bytes) {
        pace.arrive(departure, bytes, bytes > pace.unit() / 2);
        // The first answers also wait for classes to load.
        if (answers.get() > 2 || answers.incrementAndGet() > 2) {
            patience.noteRoundTrip(pace.roundTrip());
        }
    }

    /** @param delivered whether the node may have acted on the request */
    RetryableException lost(IOException cause, boolean delivered) {
        broken = patience.isThin();
        return new RetryableException(
                "no answer from " + servers.current() + " (" + cause.getMessage() + ")"
                        + (everAnswered
                                        || !servers.current().getScheme().equals("http")
                                        || cause instanceof SocketTimeoutException
                                ? ""
                                : "; if it speaks TLS, give https://"),
                delivered);
    }

    /**
     * After a loss on a thin line, one caller at a time asks whether it is back, with few bytes and little patience. A real
     * request would be sent in vain, and would wait through the seconds for which the line is up.
     */
    void requireUp() throws RetryableException {
        if (!broken) {
            return;
        }
        long asked = System.nanoTime();
        probing.lock();
        try {
            if (broken && probedAt - asked < 0) {
                broken = !isAnswering(Conduit.patienceAfter(failedProbes++, SILENCE));
                probedAt = System.nanoTime();
            }
            if (broken) {
                throw new RetryableException("no answer from " + servers.current() + " since the line was cut", false);
            }
            failedProbes = 0;
        } finally {
            probing.unlock();
        }
    }

    boolean isAnswering(Duration patience) {
        try (HttpCall call = new HttpCall(this, "/livez", null)) {
            return call.open(patience) == HttpStatus.SC_OK && call.readAnswer().body().length > 0;
        } catch (IOException | RetryableException silent) {
            return false;
        }
    }
}
