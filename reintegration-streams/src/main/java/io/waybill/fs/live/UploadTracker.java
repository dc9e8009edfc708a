package io.waybill.fs.live;

import java.time.Duration;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/**
 * Tracks one PUT from its first byte, and tells the fileset while it lasts and when it has failed. The DELETE with
 * which a client cleans up then spares the old version, on any node and even after a crash. Calls block.
 */
public final class UploadTracker {
    /** The renewal period is half of the time for which the fileset remembers an upload. */
    private static final Duration RENEWAL = Duration.ofSeconds(30);

    private final Consumer<Boolean> notes;
    private final LongSupplier nanos;
    private final Consumer<UploadTracker> renewed;
    private long notedAt;
    private boolean ended;

    /** {@code notes} sends a NoteUpload, given whether the upload is starting. {@code renewed} is told of each renewal. */
    UploadTracker(Consumer<Boolean> notes, LongSupplier nanos, Consumer<UploadTracker> renewed) {
        this.notes = notes;
        this.nanos = nanos;
        this.renewed = renewed;
        notedAt = nanos.getAsLong();
    }

    /** Tells the fileset that the upload is starting. Throws if the node has no disk space for content. */
    public synchronized void announce() {
        if (!ended) {
            notes.accept(true);
        }
    }

    /** Renews the upload when that is due. Call this whenever a part of the body has arrived. */
    public synchronized void progress() {
        if (!ended && nanos.getAsLong() - notedAt > RENEWAL.toNanos()) {
            notedAt = nanos.getAsLong();
            renewed.accept(this);
            notes.accept(false);
        }
    }

    /** Ends the tracking, because the content was saved or the caller knows that the file is unchanged. */
    public synchronized void finish() {
        ended = true;
    }

    /** Tells the fileset that the upload has failed. If this throws, a later call tries again. */
    public synchronized void fail() {
        if (!ended) {
            notes.accept(false);
            ended = true;
        }
    }
}
