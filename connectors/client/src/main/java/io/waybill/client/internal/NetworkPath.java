package io.waybill.client.internal;

import io.waybill.client.internal.RetryLoop.RetryableException;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.RetryTimeout;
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

/** Holds a site's nodes, and what the client's calls have measured of the network path to them. */
final class NetworkPath {
    /** The node answers or sends a heartbeat well within this time. */
    static final Duration READ_TIMEOUT = Duration.ofSeconds(25);

    /** A slow call is checked for progress this often. */
    static final Duration CHECK_INTERVAL = Duration.ofSeconds(5);

    final ServerPool servers;
    final RetryTimeout retryTimeout;
    final BandwidthEstimator bandwidth = new BandwidthEstimator(System::nanoTime);
    final Throttle throttle = new Throttle(System::nanoTime);
    final ExecutorService background = Executors.newCachedThreadPool(Threads.named("client-read"));

    volatile boolean everAnswered;

    private final Lock probing = new ReentrantLock();
    private final AtomicInteger answers = new AtomicInteger();
    private volatile boolean broken;
    private int failedProbes;
    private long probedAt = System.nanoTime();

    NetworkPath(ServerPool servers, RetryTimeout retryTimeout) {
        this.servers = servers;
        this.retryTimeout = retryTimeout;
    }

    /** Returns whether the path may be slow enough for compression to be worth its time. */
    boolean isFar() {
        return retryTimeout.isThin() || throttle.rate() > 0 || (!servers.isLocal() && !bandwidth.isNear());
    }

    void noteAnswer(BandwidthEstimator.Departure departure, int bytes) {
        bandwidth.arrive(departure, bytes, bytes > bandwidth.unit() / 2);
        // The first answers also wait for classes to load.
        if (answers.get() > 2 || answers.incrementAndGet() > 2) {
            retryTimeout.noteRoundTrip(bandwidth.roundTrip());
        }
    }

    /** Returns the exception for a failed connection. With {@code delivered}, the node may have acted on the request. */
    RetryableException lost(IOException cause, boolean delivered) {
        broken = retryTimeout.isThin();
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
     * After a failure on a thin line, lets one caller at a time probe the node, with few bytes and a short timeout. A
     * real request would be sent in vain, and its long timeout would miss the seconds for which the line is up.
     */
    void requireUp() throws RetryableException {
        if (!broken) {
            return;
        }
        long asked = System.nanoTime();
        probing.lock();
        try {
            if (broken && probedAt - asked < 0) {
                broken = !isAnswering(Conduit.greetingTimeoutAfter(failedProbes++, READ_TIMEOUT));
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

    boolean isAnswering(Duration timeout) {
        try (HttpCall call = new HttpCall(this, "/livez", null)) {
            return call.open(timeout) == HttpStatus.SC_OK && call.readAnswer().body().length > 0;
        } catch (IOException | RetryableException silent) {
            return false;
        }
    }
}
