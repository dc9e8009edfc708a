package io.waybill.intermezzo.sync;

import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;

/** Holds back deletions that nobody may have meant: most of a fileset, and what was on a disk that has gone. */
final class DeleteGuard {
    private static final int SMALL_FILESET = 20;

    /** A watcher sees one large deletion as several, so recent ones add up. */
    private static final Duration MEMORY = Duration.ofMinutes(1);

    private final SyncedFolder.Options options;
    private final PathErrors problems;
    private final Set<Long> withheld = new HashSet<>();
    private boolean holdsMost;
    private long recent;
    private long lastNanos;

    DeleteGuard(SyncedFolder.Options options, PathErrors problems) {
        this.options = options;
        this.problems = problems;
    }

    /** Returns the missing inodes that still count as present, with everything below them. */
    Set<Long> withheldIds() {
        return withheld;
    }

    /** Only a full scan can count the held deletions again. */
    boolean needsFullScan() {
        return holdsMost;
    }

    void beginFullScan() {
        withheld.clear();
    }

    /** Holds the deletions of a missing disk. Only a single run may allow them, since an agent's flag may predate the loss. */
    boolean holdsDisk(long id, String path) {
        if (options.allowMassDelete() && !options.watches()) {
            return false;
        }
        withheld.add(id);
        problems.report(
                path,
                SyncedFolder.DISK_GONE + ": the disk at " + path
                        + " has gone, or is empty, and nothing of it is deleted. Put it back, or sync with --once --allow-mass-delete to delete its files everywhere");
        return true;
    }

    /** Decides whether to hold a scan's deletions. {@code files} is the number of files before the scan. */
    boolean holdsMost(long files, long deleted, long created, Set<Long> missing) {
        long now = System.nanoTime();
        long earlier = holdsMost || now - lastNanos < MEMORY.toNanos() ? recent : 0;
        holdsMost = !options.allowMassDelete()
                && deleted > 0
                && files + earlier > SMALL_FILESET
                && 2 * (deleted + earlier) > files + earlier;
        if (holdsMost) {
            recent = earlier;
            withheld.addAll(missing);
            problems.report(
                    "",
                    "%s: %d of %d files are gone, and their deletion is held. To delete them everywhere, start again with --allow-mass-delete; to fetch them again, remove the folder's %s"
                            .formatted(SyncedFolder.MASS_DELETE, deleted + earlier, files + earlier, Inodes.RESERVED));
        } else {
            recent = Math.max(0, earlier + deleted - created);
            lastNanos = deleted > 0 ? now : lastNanos;
        }
        return holdsMost;
    }
}
