package io.waybill.fs.live;

import java.time.Duration;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/**
 * One PUT, from its first byte on. It tells the fileset while it lasts and when it has failed, so that the DELETE with which
 * its program cleans up spares the old version, on any node and after a kill. Its calls block.
 */
public final class Upload {
    /** Half of the time for which the fileset remembers an upload. */
    private static final Duration RENEWAL = Duration.ofSeconds(30);

    private final Consumer<Boolean> notes;
    private final LongSupplier nanos;
    private final Consumer<Upload> renewed;
    private long notedAt;
    private boolean ended;

    /** The first consumer sends a NoteUpload, and takes whether the upload is starting. The second hears that it goes on. */
    Upload(Consumer<Boolean> notes, LongSupplier nanos, Consumer<Upload> renewed) {
        this.notes = notes;
        this.nanos = nanos;
        this.renewed = renewed;
        notedAt = nanos.getAsLong();
    }

    /** It throws if the node has no room for content. */
    public synchronized void announce() {
        if (!ended) {
            notes.accept(true);
        }
    }

    /** Call it whenever some of the body has come. */
    public synchronized void progress() {
        if (!ended && nanos.getAsLong() - notedAt > RENEWAL.toNanos()) {
            notedAt = nanos.getAsLong();
            renewed.accept(this);
            notes.accept(false);
        }
    }

    /** The content was saved, or the caller knows that the file is as it was. */
    public synchronized void finish() {
        ended = true;
    }

    /** If it throws, the fileset may not have been told, and a later call tries again. */
    public synchronized void fail() {
        if (!ended) {
            notes.accept(false);
            ended = true;
        }
    }
}
