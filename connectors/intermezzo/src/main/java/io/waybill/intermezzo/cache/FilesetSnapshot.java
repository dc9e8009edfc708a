package io.waybill.intermezzo.cache;

import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogEntry;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadLog;
import io.waybill.eventlog.Problem;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.InodeTree;
import java.time.Instant;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A fileset, or one folder of it, at one log position. Its pages are read at different times, then aligned by the log. */
public final class FilesetSnapshot {
    private final Upstream upstream;
    private final @Nullable Long folder;
    private final InodeTree tree = new InodeTree();
    private final Instant created;
    private long position;
    private Instant time;

    /** A null folder stands for the whole fileset. */
    public FilesetSnapshot(Upstream upstream, @Nullable Long folder) {
        this.upstream = upstream;
        this.folder = folder;
        DirPage page = upstream.getDir(new ReadDir(folder, null));
        created = page.getCreated();
        position = page.getPosition();
        time = page.getTime();
        page.getInodes().forEach(inode -> tree.set(inode.getId(), inode));
        while (page.getNext() != null) {
            page = upstream.getDir(new ReadDir(folder, page.getNext()));
            page.getInodes().forEach(inode -> tree.set(inode.getId(), inode));
        }
        advanceTo(page.getPosition());
    }

    /** Rebuilds the fileset at a past time by undoing each later entry. {@code present} first sees the current tree. */
    public static InodeTree at(Instant past, Upstream upstream, Consumer<InodeTree> present) {
        FilesetSnapshot now = new FilesetSnapshot(upstream, null);
        present.accept(now.tree);
        Set<Long> undone = new HashSet<>();
        List<LogEntry> later = upstream.getMl(new ReadLog(0L, past)).getEntries();
        now.forEachEntry(later.isEmpty() ? now.position : later.get(0).getPosition() - 1, now.position, entry -> {
            Modification record = entry.getChange().getModification();
            if (undone.add(Inodes.idOf(record))) {
                now.tree.set(Inodes.idOf(record), record.getBefore());
            }
        });
        return now.tree;
    }

    Collection<Inode> inodes() {
        return tree.all();
    }

    Instant created() {
        return created;
    }

    long position() {
        return position;
    }

    Instant time() {
        return time;
    }

    void advanceTo(long target) {
        forEachEntry(position, target, entry -> {
            Modification record = entry.getChange().getModification();
            Inode after = record.getAfter();
            tree.set(
                    Inodes.idOf(record),
                    after != null && (folder == null || folder == after.getParent()) ? after : null);
            position = entry.getPosition();
            time = entry.getTime();
        });
    }

    private void forEachEntry(long after, long last, Consumer<LogEntry> visitor) {
        for (long at = after; at < last; ) {
            List<LogEntry> entries = upstream.getMl(new ReadLog(at, null)).getEntries();
            if (entries.isEmpty()) {
                throw Problem.UNAVAILABLE.exception("the log was forgotten while it was being read; try again");
            }
            entries.stream().filter(entry -> entry.getPosition() <= last).forEach(visitor);
            at += entries.size();
        }
    }
}
