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
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.host.Host;
import io.waybill.fs.CacheLine;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Keeps a connected replica up to date, and asks it for the permit when another waits. It holds a cursor and no entries. */
final class LogFeed {
    private static final Duration IDLE = Duration.ofSeconds(20);

    /** Progress is logged once a replica has been quiet for this long, so a burst of changes costs one event. */
    private static final Duration QUIET = Duration.ofSeconds(1);

    private final Attachment attachment;
    private final CacheLine line;
    private final Executor blocking;
    private final AtomicBoolean started = new AtomicBoolean();
    private volatile @Nullable Instant created;
    private volatile boolean closed;
    private volatile long received;
    private volatile long read;
    private volatile long noted = -1;
    private volatile long revoked;

    LogFeed(Attachment attachment, CacheLine line, Host host) {
        this.attachment = attachment;
        this.line = line;
        blocking = host.blockingExecutor();
    }

    /** Only the first call counts. */
    void start(Fileset fileset) {
        if (started.compareAndSet(false, true)) {
            created = fileset.getCreated();
            received = fileset.getPosition();
            follow(attachment.service().read(attachment.fileset(), standing()));
        }
    }

    /** The replica has fetched the log up to there by itself. That counts as progress, and spares no push. */
    void noteRead(long position) {
        read = position;
    }

    /** Blocks until the replica has the log as far as the fileset had got. */
    synchronized void pushAll(Fileset fileset) {
        if (!started.get()) {
            throw Problem.BAD_RECORD.exception(
                    "a replica reads the log to its end with GetML before it asks for the permit");
        }
        requireSame(fileset);
        while (received < fileset.getPosition()) {
            LogPage page = attachment.read(new ReadLog(received, null), LogPage.class);
            requireSame(page.getFileset());
            long reached = line.reintegrate(page);
            if (reached <= received) {
                throw Problem.UNAVAILABLE.exception(
                        "%s cannot follow the log from entry %d", attachment.replica(), received);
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

    private void follow(CompletableFuture<Reading> next) {
        next.thenAcceptAsync(this::step, blocking).exceptionally(failure -> {
            line.close();
            return null;
        });
    }

    private void step(Reading reading) {
        if (closed) {
            return;
        }
        Fileset fileset = reading.as(Standing.class).getFileset();
        requireSame(fileset);
        if (attachment.replica().equals(fileset.getHolder())
                && !fileset.getWaiting().isEmpty()
                && revoked != fileset.getEpoch()) {
            revoked = fileset.getEpoch();
            line.turn().ifPresent(turn -> attachment.report(new ExtendPermit(fileset.getEpoch(), turn.toMillis())));
            runAsync(() -> line.revokePermit(fileset.getEpoch()), blocking)
                    .thenRun(() -> attachment.report(new ReleasePermit(fileset.getEpoch())));
        }
        if (received < fileset.getPosition()) {
            pushAll(fileset);
        } else {
            noteProgress();
        }
        follow(attachment
                .service()
                .readAfter(attachment.fileset(), reading, noted >= received ? IDLE : QUIET, standing()));
    }

    /** A replica checks whose log it has only when it connects. */
    private void requireSame(Fileset fileset) {
        if (!fileset.getCreated().equals(created)) {
            closed = true;
            throw Problem.UNAVAILABLE.exception("%s is now another fileset; connect again", fileset.getName());
        }
    }

    private void noteProgress() {
        long reached = Math.max(received, read);
        if (started.get() && noted < reached) {
            noted = reached;
            attachment.report(new NoteProgress(attachment.replica(), noted));
        }
    }

    private ReadStanding standing() {
        return new ReadStanding(attachment.replica());
    }
}
