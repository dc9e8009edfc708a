package io.waybill.eventlog.chunks;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.host.ChunkStore;
import java.util.Arrays;
import java.util.Iterator;

/** Iterates over a range of a blob's bytes in the site's own chunk store, a chunk at a time. Reading blocks. */
public final class BlobRange implements Iterator<byte[]> {
    private final ChunkStore store;
    private final Iterator<ChunkRef> leaves;
    private long skip;
    private long left;

    /** The range must lie within the blob. */
    public BlobRange(Blob blob, long from, long length, ChunkStore store) {
        this.store = store;
        leaves = Blobs.leaves(blob, store::get);
        skip = from;
        left = length;
    }

    @Override
    public boolean hasNext() {
        return left > 0;
    }

    @Override
    public byte[] next() {
        ChunkRef leaf = leaves.next();
        for (; skip >= leaf.getSize(); leaf = leaves.next()) {
            skip -= leaf.getSize();
        }
        byte[] chunk = store.get(leaf);
        int start = (int) skip;
        int end = (int) Math.min(chunk.length, start + left);
        skip = 0;
        left -= end - start;
        return end - start == chunk.length ? chunk : Arrays.copyOfRange(chunk, start, end);
    }
}
