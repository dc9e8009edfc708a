package io.waybill.intermezzo.cache;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogEntry;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.intermezzo.JournalHead;
import io.waybill.eventlog.Problem;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.CacheIndex;
import org.jspecify.annotations.Nullable;

/** Reads the fileset's log from the node, and applies it to the mirror, the cache's copy of the fileset's inodes. */
public final class LogFollower {
    /** The cache's history differs from the fileset's, because one of them was copied or restored from a backup. */
    static final Problem DIVERGED = new Problem("Diverged", RefusalKind.UNAVAILABLE);

    private final CacheCatalog catalog;

    private @Nullable Fileset latest;

    public LogFollower(CacheCatalog catalog) {
        this.catalog = catalog;
    }

    /** Fetches a folder's entries into a partial mirror, and adds the new ones to the index. */
    public void list(long folder, Upstream upstream) {
        FilesetSnapshot snapshot = new FilesetSnapshot(upstream, folder);
        while (!install(folder, snapshot)) {
            catchUp(snapshot.position(), upstream);
            snapshot.advanceTo(seen());
        }
    }

    /** Must be called first on each connection. Once the log is read to its end, the node pushes new entries. */
    void join(Upstream upstream) {
        if (!hasJoinedBefore()) {
            start(upstream);
        }
        for (boolean more = true; more; ) {
            more = readNextPage(upstream);
        }
    }

    void catchUp(long position, Upstream upstream) {
        while (seen() < position) {
            readNextPage(upstream);
        }
    }

    /** Applies a page, skipping repeated entries and any after a gap. Returns the mirror's position in the log. */
    long receive(LogPage page) {
        synchronized (catalog) {
            JournalHead head = catalog.head();
            head.setStrict(page.getFileset().getStrict());
            latest = latest == null || latest.getPosition() <= page.getFileset().getPosition()
                    ? page.getFileset()
                    : latest;
            for (LogEntry entry : page.getEntries()) {
                if (head.getCreated() != null && entry.getPosition() == head.getSeen() + 1) {
                    Modification record = entry.getChange().getModification();
                    catalog.mirror().set(Inodes.idOf(record), record.getAfter());
                    head.setSeen(entry.getPosition());
                    head.setSeenTime(entry.getTime());
                }
            }
            return head.getSeen();
        }
    }

    /** Returns false at the end of the log. */
    private boolean readNextPage(Upstream upstream) {
        JournalHead before;
        synchronized (catalog) {
            before = JournalHead.newBuilder(catalog.head()).build();
        }
        LogPage page = upstream.getMl(new ReadLog(before.getSeen(), null));
        Fileset fileset = page.getFileset();
        if (fileset.getPredecessor() != null
                && !fileset.getCreated().equals(before.getCreated())
                && !before.getCreated().isAfter(fileset.getPredecessor())) {
            throw FolderProblems.FILESET_REMOVED.exception(
                    "the fileset %s that this replica followed has been removed, and the name is now another's. No file was deleted. To join the new one, move %s away",
                    fileset.getName(), catalog.folder());
        }
        boolean forgotten = before.getSeen() < fileset.getForgotten();
        if (!fileset.getCreated().equals(before.getCreated())
                || before.getSentPosition() > fileset.getPosition()
                || (!forgotten && !before.getSeenTime().equals(page.getAnchor()))) {
            throw DIVERGED.exception(
                    "the node's log of %s is not the one that this cache has followed", fileset.getName());
        }
        if (forgotten) {
            start(upstream);
        }
        receive(page);
        return forgotten || !page.getEntries().isEmpty();
    }

    private void start(Upstream upstream) {
        boolean partial = catalog.mirror().isPartial();
        FilesetSnapshot snapshot = new FilesetSnapshot(upstream, partial ? Long.valueOf(Inodes.ROOT) : null);
        synchronized (catalog) {
            catalog.mirror().clear();
            latest = null;
            catalog.head().setCreated(snapshot.created());
            catalog.head().setSeen(snapshot.position());
            catalog.head().setSeenTime(snapshot.time());
            if (partial) {
                install(Inodes.ROOT, snapshot);
            } else {
                snapshot.inodes().forEach(inode -> catalog.mirror().set(inode.getId(), inode));
            }
        }
    }

    /** Returns false, and does nothing, unless the snapshot and the mirror are at the same log position. */
    private boolean install(long folder, FilesetSnapshot snapshot) {
        synchronized (catalog) {
            if (snapshot.position() != catalog.head().getSeen()) {
                return false;
            }
            CacheIndex index = catalog.index();
            catalog.mirror().list(folder);
            for (Inode inode : snapshot.inodes()) {
                catalog.mirror().set(inode.getId(), inode);
                if (index.tree().get(inode.getId()) == null
                        && !index.isUnsent(inode.getId())
                        && index.tree().child(folder, inode.getName()) == null) {
                    index.set(inode.getId(), inode);
                }
            }
            return true;
        }
    }

    /** Whether the fileset has forgotten some of its log, and with that the folders that were deleted then. */
    boolean hasForgotten() {
        synchronized (catalog) {
            return latest != null && latest.getForgotten() > 0;
        }
    }

    long conflicts() {
        synchronized (catalog) {
            return latest == null ? 0 : latest.getConflicts();
        }
    }

    boolean hasJoinedBefore() {
        synchronized (catalog) {
            return catalog.head().getCreated() != null;
        }
    }

    private long seen() {
        synchronized (catalog) {
            return catalog.head().getSeen();
        }
    }
}
