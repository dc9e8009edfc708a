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
import io.waybill.intermezzo.catalog.Catalog;
import io.waybill.intermezzo.catalog.Index;
import org.jspecify.annotations.Nullable;

/** Keeps the mirror up with the fileset's log. */
public final class Follower {
    /** The cache's past is not the fileset's: one of them is a copy, or has been put back from a backup. */
    static final Problem DIVERGED = new Problem("Diverged", RefusalKind.UNAVAILABLE);

    private final Catalog catalog;

    /** As the latest page has shown it. */
    private @Nullable Fileset latest;

    public Follower(Catalog catalog) {
        this.catalog = catalog;
    }

    /** Makes a partial mirror know a folder, and shows the cache what is new in it. */
    public void list(long folder, Upstream upstream) {
        Snapshot snapshot = new Snapshot(upstream, folder);
        while (!install(folder, snapshot)) {
            catchUp(snapshot.position(), upstream);
            snapshot.advanceTo(seen());
        }
    }

    /** The first thing on each connection. Reading to the very end makes the node send the rest unasked. */
    void join(Upstream upstream) {
        if (!hasMet()) {
            start(upstream);
        }
        for (boolean more = true; more; ) {
            more = readOn(upstream);
        }
    }

    void catchUp(long position, Upstream upstream) {
        while (seen() < position) {
            readOn(upstream);
        }
    }

    /** Skips a repeat and takes nothing after a gap. Returns how much of the log the mirror has. */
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
    private boolean readOn(Upstream upstream) {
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
        Snapshot snapshot = new Snapshot(upstream, partial ? Long.valueOf(Inodes.ROOT) : null);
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

    /** Does nothing unless the snapshot and the mirror are of the same moment. */
    private boolean install(long folder, Snapshot snapshot) {
        synchronized (catalog) {
            if (snapshot.position() != catalog.head().getSeen()) {
                return false;
            }
            Index index = catalog.index();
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

    boolean hasMet() {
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
