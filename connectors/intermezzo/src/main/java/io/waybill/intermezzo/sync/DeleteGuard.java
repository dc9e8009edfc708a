package io.waybill.intermezzo.sync;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.fs.Inodes;
import java.time.Duration;

/** Halts before most of a fileset is deleted. A watcher sees one large deletion as several, so recent ones add up. */
final class DeleteGuard {
    static final Problem MASS_DELETE = new Problem("MassDelete", RefusalKind.CONFLICT);

    private static final int SMALL_FILESET = 20;
    private static final Duration MEMORY = Duration.ofMinutes(1);

    private final boolean allowed;
    private long recent;
    private long lastNanos;

    DeleteGuard(boolean allowed) {
        this.allowed = allowed;
    }

    /** Takes the number of files before a scan, and how many it found deleted and created. */
    void check(long files, long deleted, long created) {
        long now = System.nanoTime();
        long earlier = now - lastNanos < MEMORY.toNanos() ? recent : 0;
        if (!allowed && deleted > 0 && files + earlier > SMALL_FILESET && 2 * (deleted + earlier) > files + earlier) {
            throw MASS_DELETE.exception(
                    "%d of %d files are gone. To delete them everywhere, add --allow-mass-delete; to fetch them again, remove the folder's %s",
                    deleted + earlier, files + earlier, Inodes.RESERVED);
        }
        recent = Math.max(0, earlier + deleted - created);
        lastNanos = deleted > 0 ? now : lastNanos;
    }
}
