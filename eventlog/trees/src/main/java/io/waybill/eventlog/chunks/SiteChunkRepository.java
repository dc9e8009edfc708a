package io.waybill.eventlog.chunks;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.ChunkStore;
import java.util.List;

/** Accesses the site's own chunk store. It also takes and gives compressed chunks, so that a node compresses none twice. */
public final class SiteChunkRepository implements ChunkRepository {
    private final ChunkStore store;

    public SiteChunkRepository(ChunkStore store) {
        this.store = store;
    }

    @Override
    public List<ChunkRef> missing(List<ChunkRef> chunks) {
        return store.missing(chunks);
    }

    @Override
    public List<byte[]> read(List<ChunkRef> chunks) {
        return chunks.stream().map(store::get).toList();
    }

    @Override
    public void write(List<byte[]> chunks) {
        Futures.await(Futures.all(chunks.stream().map(store::putChunk).toList()));
    }

    /** Refuses more than one call may carry, and any chunk that the site lacks. */
    public List<Chunk> readPacked(List<ChunkRef> chunks) {
        RemoteChunkRepository.requireBatch(chunks.stream().mapToInt(ChunkRef::getSize));
        Blobs.requireNone(store.unreadable(chunks));
        return chunks.stream().map(store::getPacked).toList();
    }

    /** Checks and stores untrusted chunks, and returns their names once they are durable. */
    public List<ChunkRef> writePacked(List<Chunk> chunks) {
        return Futures.await(Futures.all(chunks.stream().map(store::putPacked).toList()));
    }
}
