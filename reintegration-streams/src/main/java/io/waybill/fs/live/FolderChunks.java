package io.waybill.fs.live;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogEntry;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.host.Service;
import io.waybill.fs.rules.state.Inodes;
import java.time.Instant;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Limits a cache with restricted rights to the chunks of its fileset: those that the tree or the log refers to. */
public final class FolderChunks {
    private record Claimed(Instant created, long position) {}

    private final Service service;
    private final ChunkRights rights;

    /** For each fileset, the log position up to which its chunks have been registered with {@link ChunkRights}. */
    private final Cache<String, Claimed> claimed =
            Caffeine.newBuilder().maximumSize(10_000).executor(Runnable::run).build();

    public FolderChunks(Service service, ChunkRights rights) {
        this.service = service;
        this.rights = rights;
    }

    /** Returns the chunk store as the bearer may use it through the fileset. Calls to that store block. */
    public ChunkStore of(Bearer bearer, String fileset) {
        return rights.limitedTo(bearer, () -> claim(fileset));
    }

    private void claim(String fileset) {
        LogPage start = logAfter(-1, fileset);
        Instant created = start.getFileset().getCreated();
        Claimed known = claimed.getIfPresent(fileset);
        long position = known != null && known.created().equals(created) ? known.position() : -1;
        LogPage page = position < 0 ? start : logAfter(position, fileset);
        while (page.getAnchor() == null || !page.getEntries().isEmpty()) {
            if (page.getAnchor() == null) {
                claimTree(fileset);
                position = page.getFileset().getForgotten();
            }
            for (LogEntry entry : page.getEntries()) {
                Modification record = entry.getChange().getModification();
                Stream.of(record.getBefore(), record.getAfter()).forEach(inode -> claim(fileset, inode));
                position = entry.getPosition();
            }
            page = logAfter(position, fileset);
        }
        claimed.put(fileset, new Claimed(created, position));
    }

    private void claimTree(String fileset) {
        Slot after = null;
        do {
            DirPage page = Futures.await(service.read(fileset, new ReadDir(null, after), DirPage.class));
            page.getInodes().forEach(inode -> claim(fileset, inode));
            after = page.getNext();
        } while (after != null);
    }

    private void claim(String fileset, @Nullable Inode inode) {
        if (inode != null && Inodes.isFile(inode)) {
            rights.claim("fs", fileset, inode.getContent());
        }
    }

    /** Reads the log after a position. The page has no anchor if the log no longer reaches back that far. */
    private LogPage logAfter(long position, String fileset) {
        return Futures.await(service.read(fileset, new ReadLog(position, null), LogPage.class));
    }
}
