package io.waybill.intermezzo.cache;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.LogPage;
import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.line.Pace;
import io.waybill.eventlog.line.Remnants;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.live.CacheSession;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.intermezzo.catalog.Catalog;
import io.waybill.intermezzo.wire.Connection;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Runs a cache's rounds: until it is in step, or whenever something happens. */
public final class Agent implements Access, AutoCloseable {
    /** A round can meet an edit that the next has to log, and a third fetches what came of that. */
    private static final int MAX_ROUNDS_AT_ONCE = 6;

    private static final Duration IDLE = Duration.ofSeconds(10);
    private static final Duration TELL_AGAIN = Duration.ofMinutes(10);
    private static final Duration WHILE_HOLDING = Duration.ofMillis(250);
    private static final String NO_ROOM =
            "DiskFull: the node's disk is full. Deletions are sent and files are fetched; other changes wait until it has room.";

    private final Remote remote;
    private final Catalog catalog;
    private final Cache cache;
    private final ChangeSignal signal;
    private final Observer observer;
    private final Replicator replicator;
    private final StatusFile status;
    private final Pinger pinger;
    private final Remnants remnants;
    private final Lock working = new ReentrantLock();
    private volatile boolean started;
    private volatile boolean running;
    private volatile boolean stopped;
    private volatile boolean closed;

    /** Why the last round failed, and what the node has been told of that and of the cache's problems. */
    private @Nullable String obstacle;

    private @Nullable NodeConnection toldTo;
    private long toldAt;
    private List<String> told = List.of();

    /** It closes the catalog and the cache. */
    public Agent(Remote remote, Catalog catalog, Cache cache, ChangeSignal signal, Observer observer) {
        this.remote = remote;
        this.catalog = catalog;
        this.cache = cache;
        this.signal = signal;
        this.observer = observer;
        replicator = new Replicator(catalog, cache, observer);
        status = new StatusFile(catalog);
        remnants = new Remnants(catalog.folder().resolve("partial"), System::nanoTime);
        pinger = new Pinger(this::connect, signal::raise, observer);
    }

    /** Both ways. If no node can be reached, it logs what has changed before it fails. On a thin line it outlasts cuts. */
    public AgentStatus once() throws IOException {
        long since = System.nanoTime();
        boolean restarted = false;
        for (NodeConnection node = connectOrLog(); ; ) {
            try {
                return onceConnected(node);
            } catch (RefusedException refused) {
                if (Follower.DIVERGED.is(refused.refusal()) && !restarted) {
                    restarted = true;
                    node = connectOrLog();
                } else {
                    node = reconnect(refused, since);
                }
            }
        }
    }

    /** How many the fileset had open when this cache last heard of its log. */
    public long conflicts() {
        return replicator.follower().conflicts();
    }

    /** Returns when it is closed. The callback runs after the first round, connected or not. */
    public void run(Runnable ready) {
        pinger.start(replicator.follower().hasMet());
        tryRound();
        replicator.reintegrator().awaitSaves(true);
        ready.run();
        started = true;
        running = true;
        try {
            while (!stopped) {
                signal.await(pinger.isConnected() && replicator.reintegrator().isHolding() ? WHILE_HOLDING : IDLE);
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
        NodeConnection node = pinger.node();
        if (node == null || !replicator.hasJoined(node)) {
            throw Connection.LOST.exception("the node cannot be reached");
        }
        return node;
    }

    @Override
    public @Nullable Pace pace() {
        NodeConnection node = pinger.node();
        return node == null ? null : node.pace();
    }

    @Override
    public BooleanSupplier beginFetch() {
        long since = System.nanoTime();
        boolean connected = pinger.isConnected();
        return () -> {
            if (!connected || stopped || !mayOutlast(since)) {
                return false;
            }
            Futures.await(Futures.delay(Duration.ofMillis(250)));
            return true;
        };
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

    @Override
    public boolean needsToAsk() {
        NodeConnection node = pinger.isConnected() ? pinger.node() : null;
        return node != null && replicator.reintegrator().epochFrom(node) == 0;
    }

    /** Makes {@link #run} return after its present round. */
    public void stop() {
        replicator.reintegrator().awaitSaves(false);
        stopped = true;
        signal.raise();
    }

    /** Gives the log a moment to go out. What stays is sent by the next run. */
    @Override
    public synchronized void close() throws IOException {
        if (closed) {
            return;
        }
        replicator.reintegrator().awaitSaves(false);
        if (running && pinger.isConnected()) {
            signal.raise();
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

    private AgentStatus onceConnected(NodeConnection opened) throws IOException {
        try (NodeConnection node = opened) {
            AgentStatus last = round(node);
            for (int count = 1; count < MAX_ROUNDS_AT_ONCE && !isInStep(last); count++) {
                last = round(node);
            }
            replicator.reintegrator().noRoom().ifPresent(full -> {
                throw full;
            });
            return last;
        }
    }

    private boolean mayOutlast(long since) {
        return remote.patience().isThin() && !remote.patience().isOver(since);
    }

    private NodeConnection reconnect(RefusedException cut, long since) {
        for (int failures = 1; Connection.LOST.is(cut.refusal()) && mayOutlast(since); failures++) {
            Futures.await(Futures.delay(Pinger.PAUSES.jittered(failures)));
            try {
                return connect(failures);
            } catch (IOException down) {
                // The cut is still the reason to give.
            } catch (RefusedException refused) {
                if (!Pinger.isPassing(refused)) {
                    throw refused;
                }
            }
        }
        throw cut;
    }

    private boolean isInStep(AgentStatus last) {
        return last.getUnsent() == 0 && last.getIncoming() == 0 && !cache.wantsScan();
    }

    private NodeConnection connectOrLog() throws IOException {
        try {
            return connect(0);
        } catch (IOException e) {
            throw Connection.LOST.exception(
                    "%s; unsent changes: %d",
                    String.valueOf(e.getMessage()), round(null).getUnsent());
        }
    }

    private NodeConnection connect(int failures) throws IOException {
        return NodeConnection.open(
                remote,
                catalog.replica(),
                new NodeConnection.Listener() {
                    @Override
                    public long onLog(LogPage page) {
                        long seen = replicator.follower().receive(page);
                        signal.raise();
                        return seen;
                    }

                    @Override
                    public void onRevoke(long epoch, Optional<Duration> turn) {
                        signal.raise();
                        replicator.reintegrator().revoke(epoch, turn);
                    }
                },
                remnants,
                failures);
    }

    private void tryRound() {
        NodeConnection node = pinger.node();
        working.lock();
        try {
            if (!closed) {
                patientRound(node);
            }
        } catch (RefusedException refused) {
            if (FolderProblems.PERMIT_LOST.is(refused.refusal())) {
                signal.raise();
            } else if (node != null && Pinger.isPassing(refused)) {
                node.close();
            } else {
                throw refused;
            }
        } finally {
            working.unlock();
        }
    }

    private AgentStatus round(@Nullable NodeConnection node) throws IOException {
        boolean hadRoom = replicator.reintegrator().noRoom().isEmpty();
        replicator.round(node);
        boolean hasRoom = replicator.reintegrator().noRoom().isEmpty();
        if (hadRoom && !hasRoom) {
            observer.note(NO_ROOM);
        }
        return report(node, hasRoom ? cache.problems() : Lists.plus(cache.problems(), NO_ROOM));
    }

    /** A disk that is full, or that fails, may be mended. The next round tries again. */
    private void patientRound(@Nullable NodeConnection node) {
        try {
            try {
                round(node);
                obstacle = null;
            } catch (UncheckedIOException e) {
                throw requireNonNull(e.getCause());
            }
        } catch (IOException e) {
            String why = "Waiting for the disk of " + catalog.folder() + ": " + FileOperations.describe(e);
            if (!closed && !why.equals(obstacle)) {
                observer.note(why);
            }
            obstacle = why;
            cache.scanAgain();
            report(
                    node,
                    Stream.concat(Stream.of(why), cache.problems().stream()).toList());
        }
    }

    private AgentStatus report(@Nullable NodeConnection node, List<String> problems) {
        AgentStatus now = status.write(node != null, problems);
        List<String> first = problems.stream().limit(CacheSession.MAX_TROUBLES).toList();
        // A node forgets them when a connection ends, and it may notice the end of an old one late.
        boolean due = !first.isEmpty() && System.nanoTime() - toldAt > TELL_AGAIN.toNanos();
        if (node != null && (due || !first.equals(node.equals(toldTo) ? told : List.of()))) {
            node.tell(first);
            toldTo = node;
            toldAt = System.nanoTime();
            told = first;
        }
        return now;
    }
}
