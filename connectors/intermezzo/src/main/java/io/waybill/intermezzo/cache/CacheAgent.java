package io.waybill.intermezzo.cache;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.LogPage;
import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.line.BandwidthEstimator;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.live.CacheSession;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.wire.PacketConnection;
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

/** Keeps a cache in step with its fileset by running replication rounds, either once or whenever something changes. */
public final class CacheAgent implements NodeAccess, AutoCloseable {
    /** One round can meet an edit that the next has to log, and a third fetches the result. */
    private static final int MAX_ROUNDS_AT_ONCE = 6;

    private static final Duration IDLE = Duration.ofSeconds(10);
    private static final Duration REPORT_INTERVAL = Duration.ofMinutes(10);
    private static final Duration HOLD_POLL = Duration.ofMillis(250);
    private static final String NO_ROOM =
            "DiskFull: the node's disk is full. Deletions are sent and files are fetched; other changes wait until it has room.";

    private final RemoteFileset remote;
    private final CacheCatalog catalog;
    private final FilesetCache cache;
    private final ChangeSignal signal;
    private final CacheObserver observer;
    private final CacheReplicator replicator;
    private final StatusFile status;
    private final Reconnector reconnector;
    private final PartialMessageStore partials;
    private final Lock working = new ReentrantLock();
    private volatile boolean started;
    private volatile boolean running;
    private volatile boolean stopped;
    private volatile boolean closed;

    /** Why the last round failed. The fields below record which problems the node was last told of. */
    private @Nullable String lastFailure;

    private @Nullable NodeConnection reportedTo;
    private long reportedAt;
    private List<String> reported = List.of();

    /** The agent owns the catalog and the cache, and closes them. */
    public CacheAgent(
            RemoteFileset remote,
            CacheCatalog catalog,
            FilesetCache cache,
            ChangeSignal signal,
            CacheObserver observer) {
        this.remote = remote;
        this.catalog = catalog;
        this.cache = cache;
        this.signal = signal;
        this.observer = observer;
        replicator = new CacheReplicator(catalog, cache, observer);
        status = new StatusFile(catalog);
        partials = new PartialMessageStore(catalog.folder().resolve("partial"), System::nanoTime);
        reconnector = new Reconnector(this::connect, signal::raise, observer);
    }

    /** Syncs both ways, and reconnects on a thin line. If no node can be reached, it logs local changes before it fails. */
    public AgentStatus once() throws IOException {
        long since = System.nanoTime();
        boolean restarted = false;
        for (NodeConnection node = connectOrLog(); ; ) {
            try {
                return onceConnected(node);
            } catch (RefusedException refused) {
                if (LogFollower.DIVERGED.is(refused.refusal()) && !restarted) {
                    restarted = true;
                    node = connectOrLog();
                } else {
                    node = reconnect(refused, since);
                }
            }
        }
    }

    /** Returns the number of conflicts that the fileset had open when this cache last read its log. */
    public long conflicts() {
        return replicator.follower().conflicts();
    }

    /** Runs rounds until the agent is stopped. The callback runs after the first round, connected or not. */
    public void run(Runnable ready) {
        reconnector.start(replicator.follower().hasJoinedBefore());
        tryRound();
        replicator.reintegrator().awaitSaves(true);
        ready.run();
        started = true;
        running = true;
        try {
            while (!stopped) {
                signal.await(
                        reconnector.isConnected() && replicator.reintegrator().isHolding() ? HOLD_POLL : IDLE);
                tryRound();
            }
            // Changes that were made during the last round are sent too.
            tryRound();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } finally {
            running = false;
        }
    }

    @Override
    public Upstream upstream() {
        NodeConnection node = reconnector.node();
        if (node == null || !replicator.hasJoined(node)) {
            throw PacketConnection.LOST.exception("the node cannot be reached");
        }
        return node;
    }

    @Override
    public @Nullable BandwidthEstimator pace() {
        NodeConnection node = reconnector.node();
        return node == null ? null : node.pace();
    }

    @Override
    public BooleanSupplier beginFetch() {
        long since = System.nanoTime();
        boolean connected = reconnector.isConnected();
        return () -> {
            if (!connected || stopped || !mayRetry(since)) {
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
                        return Reconnector.isTransient(refused)
                                && !catalog.head().getStrict();
                    }
                }
            }
        }
    }

    @Override
    public boolean needsToAsk() {
        NodeConnection node = reconnector.isConnected() ? reconnector.node() : null;
        return node != null && replicator.reintegrator().epochFrom(node) == 0;
    }

    /** Makes {@link #run} return after its present round. */
    public void stop() {
        replicator.reintegrator().awaitSaves(false);
        stopped = true;
        signal.raise();
    }

    /** Waits briefly for the log to be sent. The next run sends whatever is left. */
    @Override
    public synchronized void close() throws IOException {
        if (closed) {
            return;
        }
        replicator.reintegrator().awaitSaves(false);
        if (running && reconnector.isConnected()) {
            signal.raise();
            replicator.reintegrator().awaitSent();
        }
        closed = true;
        stop();
        if (started && catalog.hasUnsent()) {
            observer.note("Some changes are not sent yet. The next run sends them.");
        }
        reconnector.close();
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

    private boolean mayRetry(long since) {
        return remote.timeout().isThin() && !remote.timeout().hasExpired(since);
    }

    private NodeConnection reconnect(RefusedException cut, long since) {
        for (int failures = 1; PacketConnection.LOST.is(cut.refusal()) && mayRetry(since); failures++) {
            Futures.await(Futures.delay(Reconnector.BACKOFF.jittered(failures)));
            try {
                return connect(failures);
            } catch (IOException down) {
                // The lost connection is still the failure to report.
            } catch (RefusedException refused) {
                if (!Reconnector.isTransient(refused)) {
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
            throw PacketConnection.LOST.exception(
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
                    public void onRevoke(long epoch, Optional<Duration> holdTime) {
                        signal.raise();
                        replicator.reintegrator().revoke(epoch, holdTime);
                    }
                },
                partials,
                failures);
    }

    private void tryRound() {
        NodeConnection node = reconnector.node();
        working.lock();
        try {
            if (!closed) {
                roundOrReport(node);
            }
        } catch (RefusedException refused) {
            if (FolderProblems.PERMIT_LOST.is(refused.refusal())) {
                signal.raise();
            } else if (node != null && Reconnector.isTransient(refused)) {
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

    /** Reports a full or failing disk and does not throw, because the disk may be repaired before the next round. */
    private void roundOrReport(@Nullable NodeConnection node) {
        try {
            try {
                round(node);
                lastFailure = null;
            } catch (UncheckedIOException e) {
                throw requireNonNull(e.getCause());
            }
        } catch (IOException e) {
            String why = "Waiting for the disk of " + catalog.folder() + ": " + FileOperations.describe(e);
            if (!closed && !why.equals(lastFailure)) {
                observer.note(why);
            }
            lastFailure = why;
            cache.scanAgain();
            report(
                    node,
                    Stream.concat(Stream.of(why), cache.problems().stream()).toList());
        }
    }

    private AgentStatus report(@Nullable NodeConnection node, List<String> problems) {
        AgentStatus now = status.write(node != null, problems);
        List<String> first = problems.stream().limit(CacheSession.MAX_TROUBLES).toList();
        // A node forgets the problems when a connection ends, and it may notice the end of an old connection late.
        boolean due = !first.isEmpty() && System.nanoTime() - reportedAt > REPORT_INTERVAL.toNanos();
        if (node != null && (due || !first.equals(node.equals(reportedTo) ? reported : List.of()))) {
            node.reportProblems(first);
            reportedTo = node;
            reportedAt = System.nanoTime();
            reported = first;
        }
        return now;
    }
}
