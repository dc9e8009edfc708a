package io.waybill.eventlog.engine.chunks;

import io.waybill.eventlog.trees.ChunkClaims;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Keeps the index of {@link ChunkClaims} on disk. It is opened on first use, since only a node with limited callers needs one. */
public final class ChunkClaimIndex implements AutoCloseable {
    private final Path folder;
    private @Nullable DiskRows rows;

    public ChunkClaimIndex(Path folder) {
        this.folder = folder;
    }

    public synchronized DiskRows rows() {
        if (rows == null) {
            rows = DiskRows.persistent(folder);
        }
        return rows;
    }

    /** Drops the claims on chunks that the site no longer has, and blocks. */
    public void forgetUnless(Predicate<byte[]> kept) {
        if (Files.exists(folder)) {
            rows().forEachUnlocked(row -> {
                if (!kept.test(ChunkClaims.digestIn(row))) {
                    rows().put(row.key(), null);
                }
            });
        }
    }

    @Override
    public synchronized void close() {
        if (rows != null) {
            rows.close();
        }
    }
}
