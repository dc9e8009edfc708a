package io.waybill.intermezzo.cache;

import io.waybill.avro.fs.LogPage;
import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.eventlog.RefusedException;
import io.waybill.fs.FolderProblems;
import io.waybill.intermezzo.wire.Connection;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** Runs a cache's rounds: until it is in step, or whenever something happens. */
public final class Agent implements Access, AutoCloseable {
    /** A round can meet an edit that the next has to log, and a third fetches what came of that. */
    private static final int MAX_ROUNDS_AT_ONCE = 6;

    private static final Duration IDLE = Duration.ofSeconds(10);

    private final Remote remote;
    private final Catalog catalog;
    private final Cache cache;
    private final Doorbell doorbell;
    private final Observer observer;
    private final Replicator replicator;
    private final StatusFile status;
    private final Pinger pinger;
    private final Lock working = new ReentrantLock();
    private volatile boolean started;
    private volatile boolean running;
    private volatile boolean stopped;
    private volatile boolean closed;

    /** It closes the catalog and the cache. */
    public Agent(Remote remote, Catalog catalog, Cache cache, Doorbell doorbell, Observer observer) {
        this.remote = remote;
        this.catalog = catalog;
        this.cache = cache;
        this.doorbell = doorbell;
        this.observer = observer;
        replicator = new Replicator(catalog, cache, observer);
        status = new StatusFile(catalog);
        pinger = new Pinger(this::connect, doorbell::ring, observer);
    }

    /** Both ways. If no node can be reached, it logs what has changed before it fails. */
    public AgentStatus once() throws IOException {
        try {
            return onceConnected();
        } catch (RefusedException refused) {
            if (!Follower.DIVERGED.is(refused.refusal())) {
                throw refused;
            }
            return onceConnected();
        }
    }

    /** Returns when it is closed. The callback runs after the first round, connected or not. */
    public void run(Runnable ready) throws IOException {
        pinger.start(replicator.follower().hasMet());
        tryRound();
        ready.run();
        started = true;
        running = true;
        try {
            while (!stopped) {
                doorbell.await(IDLE);
                tryRound();
            }
            // What came during the last round goes out too.
            tryRound();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } finally {
            running = false;
        }
    }

    @Override
    public Upstream upstream() {
        Uplink uplink = pinger.uplink();
        if (uplink == null || !replicator.hasJoined(uplink)) {
            throw Connection.LOST.exception("the node cannot be reached");
        }
        return uplink;
    }

    @Override
    public boolean mayWrite() {
        while (true) {
            try {
                replicator.permit(upstream());
                return true;
            } catch (RefusedException refused) {
                if (!FolderProblems.PERMIT_LOST.is(refused.refusal())) {
                    synchronized (catalog) {
                        return Pinger.isPassing(refused) && !catalog.head().getStrict();
                    }
                }
            }
        }
    }

    /** Makes {@link #run} return after its present round. */
    public void stop() {
        stopped = true;
        doorbell.ring();
    }

    /** Gives the log a moment to go out. What stays is sent by the next run. */
    @Override
    public synchronized void close() throws IOException {
        if (closed) {
            return;
        }
        if (running && pinger.isConnected()) {
            doorbell.ring();
            replicator.reintegrator().awaitSent();
        }
        closed = true;
        stop();
        if (started && catalog.hasUnsent()) {
            observer.note("Some changes are not sent yet. The next run sends them.");
        }
        pinger.close();
        try (catalog;
                cache) {
            // A scan can take long, and is safe to cut short.
            if (working.tryLock(2, TimeUnit.SECONDS)) {
                working.unlock();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private AgentStatus onceConnected() throws IOException {
        try (Uplink uplink = connectOrLog()) {
            AgentStatus last = round(uplink);
            for (int count = 1; count < MAX_ROUNDS_AT_ONCE && !isInStep(last); count++) {
                last = round(uplink);
            }
            return last;
        }
    }

    private boolean isInStep(AgentStatus last) {
        return last.getUnsent() == 0 && last.getIncoming() == 0 && !cache.wantsScan();
    }

    private Uplink connectOrLog() throws IOException {
        try {
            return connect();
        } catch (IOException e) {
            throw Connection.LOST.exception(
                    "%s; unsent changes: %d",
                    String.valueOf(e.getMessage()), round(null).getUnsent());
        }
    }

    private Uplink connect() throws IOException {
        return Uplink.open(remote, catalog.replica(), new Uplink.Listener() {
            @Override
            public long onLog(LogPage page) {
                long seen = replicator.follower().receive(page);
                doorbell.ring();
                return seen;
            }

            @Override
            public void onRevoke(long epoch) {
                doorbell.ring();
                replicator.reintegrator().revoke(epoch);
            }
        });
    }

    private void tryRound() throws IOException {
        Uplink uplink = pinger.uplink();
        working.lock();
        try {
            if (!closed) {
                round(uplink);
            }
        } catch (RefusedException refused) {
            if (FolderProblems.PERMIT_LOST.is(refused.refusal())) {
                doorbell.ring();
            } else if (uplink != null && Pinger.isPassing(refused)) {
                uplink.close();
            } else {
                throw refused;
            }
        } catch (IOException e) {
            if (!closed) {
                throw e;
            }
        } finally {
            working.unlock();
        }
    }

    private AgentStatus round(@Nullable Uplink uplink) throws IOException {
        replicator.round(uplink);
        return status.write(uplink != null, cache.problems());
    }
}
