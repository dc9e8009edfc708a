package io.waybill.fs.live;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.avro.fs.ExtendPermit;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.NoteProgress;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.fs.ReadStanding;
import io.waybill.avro.fs.ReleasePermit;
import io.waybill.avro.fs.Standing;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.host.Host;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Pushes new log entries to a connected replica, and revokes the replica's permit when another replica waits for it.
 * The feed keeps only a position in the log, and buffers no entries.
 */
final class ReplicaLogFeed {
    private static final Duration IDLE_WAIT = Duration.ofSeconds(20);

    /** Progress is logged once a replica has been quiet for this long, so a burst of changes costs one event. */
    private static final Duration PROGRESS_DELAY = Duration.ofSeconds(1);

    private final FilesetAccess access;
    private final CacheConnection connection;
    private final Executor blocking;
    private final AtomicBoolean started = new AtomicBoolean();
    private volatile @Nullable Instant created;
    private volatile boolean closed;
    private volatile long received;
    private volatile long read;
    private volatile long loggedPosition = -1;
    private volatile long revokedEpoch;

    ReplicaLogFeed(FilesetAccess access, CacheConnection connection, Host host) {
        this.access = access;
        this.connection = connection;
        blocking = host.blockingExecutor();
    }

    /** Starts to follow the log from the fileset's position. Calls after the first do nothing. */
    void start(Fileset fileset) {
        if (started.compareAndSet(false, true)) {
            created = fileset.getCreated();
            received = fileset.getPosition();
            follow(access.service().read(access.fileset(), progressQuery()));
        }
    }

    /** Notes how far the replica has read the log by itself. That counts as progress, but no push is skipped for it. */
    void noteRead(long position) {
        read = position;
    }

    /** Pushes log entries, and blocks until the replica has reached the fileset's position. */
    synchronized void pushAll(Fileset fileset) {
        if (!started.get()) {
            throw Problem.BAD_RECORD.exception(
                    "a replica reads the log to its end with GetML before it asks for the permit");
        }
        requireSameFileset(fileset);
        while (received < fileset.getPosition()) {
            LogPage page = access.read(new ReadLog(received, null), LogPage.class);
            requireSameFileset(page.getFileset());
            long reached = connection.reintegrate(page);
            if (reached <= received) {
                throw Problem.UNAVAILABLE.exception(
                        "%s cannot follow the log from entry %d", access.replica(), received);
            }
            received = reached;
        }
    }

    void close() {
        if (!closed) {
            closed = true;
            noteProgress();
        }
    }

    private void follow(CompletableFuture<QueryResult> next) {
        next.thenAcceptAsync(this::step, blocking).exceptionally(failure -> {
            connection.close();
            return null;
        });
    }

    private void step(QueryResult reading) {
        if (closed) {
            return;
        }
        Fileset fileset = reading.as(Standing.class).getFileset();
        requireSameFileset(fileset);
        if (access.replica().equals(fileset.getHolder())
                && !fileset.getWaiting().isEmpty()
                && revokedEpoch != fileset.getEpoch()) {
            revokedEpoch = fileset.getEpoch();
            connection
                    .permitHoldTime()
                    .ifPresent(holdTime -> access.report(new ExtendPermit(fileset.getEpoch(), holdTime.toMillis())));
            runAsync(() -> connection.revokePermit(fileset.getEpoch()), blocking)
                    .thenRun(() -> access.report(new ReleasePermit(fileset.getEpoch())));
        }
        if (received < fileset.getPosition()) {
            pushAll(fileset);
        } else {
            noteProgress();
        }
        follow(access.service()
                .readAfter(
                        access.fileset(),
                        reading,
                        loggedPosition >= received ? IDLE_WAIT : PROGRESS_DELAY,
                        progressQuery()));
    }

    /** Fails if the fileset has been removed and created again. A replica checks for that only when it connects. */
    private void requireSameFileset(Fileset fileset) {
        if (!fileset.getCreated().equals(created)) {
            closed = true;
            throw Problem.UNAVAILABLE.exception("%s is now another fileset; connect again", fileset.getName());
        }
    }

    private void noteProgress() {
        long reached = Math.max(received, read);
        if (started.get() && loggedPosition < reached) {
            loggedPosition = reached;
            access.report(new NoteProgress(access.replica(), loggedPosition));
        }
    }

    private ReadStanding progressQuery() {
        return new ReadStanding(access.replica());
    }
}
