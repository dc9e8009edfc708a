package io.waybill.intermezzo.sync;

import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.chunks.Blobs;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;

/** Keeps the chunk lists that scans have made of large files until the files are sent, so that they are not chunked twice. */
final class ChunkListCache implements Blobs.Sink {
    /** This is enough for about 14 GB of files. */
    private static final int MAX_BYTES = 8 << 20;

    private final Map<ChunkRef, byte[]> lists = new HashMap<>();
    private int bytes;

    @Override
    public synchronized void accept(ChunkRef ref, byte[] chunk, OptionalLong offset) {
        if (offset.isEmpty() && bytes < MAX_BYTES && lists.put(ref, chunk) == null) {
            bytes += chunk.length;
        }
    }

    synchronized Optional<byte[]> find(ChunkRef ref) {
        return Optional.ofNullable(lists.get(ref));
    }

    synchronized void clear() {
        lists.clear();
        bytes = 0;
    }
}
