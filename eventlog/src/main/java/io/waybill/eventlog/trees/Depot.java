package io.waybill.eventlog.trees;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Lists;
import io.waybill.eventlog.chunks.ChunkStore;
import io.waybill.eventlog.chunks.Chunks;
import java.util.List;

/** A chunk store, near or far. A call carries a few megabytes at most. */
public interface Depot extends ChunkSource {
    /** How many chunks one call names. */
    int BATCH_CHUNKS = 1024;

    /** One more chunk may go beyond this. */
    int BATCH_BYTES = 4 << 20;

    List<ChunkRef> missing(List<ChunkRef> chunks);

    /** As {@link #missing}, for a caller that only reads. */
    default List<ChunkRef> unreadable(List<ChunkRef> chunks) {
        return missing(chunks);
    }

    /** Returns when they are durable. */
    void write(List<byte[]> chunks);

    /** As {@link #read}, for a caller that passes them on compressed. */
    default List<Chunk> readPacked(List<ChunkRef> chunks) {
        return read(chunks).stream().map(Chunks::pack).toList();
    }

    /** As {@link #write}, for chunks from anyone. Returns their names. */
    default List<ChunkRef> writePacked(List<Chunk> chunks) {
        List<byte[]> plain = chunks.stream().map(Chunks::unpackUntrusted).toList();
        write(plain);
        return plain.stream().map(Chunks::name).toList();
    }

    /** Cuts chunks that one call may name into lists that one call may carry. */
    static List<List<ChunkRef>> batches(List<ChunkRef> chunks) {
        return Lists.slices(chunks, BATCH_CHUNKS, BATCH_BYTES, ChunkRef::getSize);
    }

    static Depot of(ChunkStore store) {
        return new Depot() {
            @Override
            public List<ChunkRef> missing(List<ChunkRef> chunks) {
                return store.missing(chunks);
            }

            @Override
            public List<ChunkRef> unreadable(List<ChunkRef> chunks) {
                return store.unreadable(chunks);
            }

            @Override
            public List<byte[]> read(List<ChunkRef> chunks) {
                return chunks.stream().map(store::get).toList();
            }

            @Override
            public List<Chunk> readPacked(List<ChunkRef> chunks) {
                return chunks.stream().map(store::getPacked).toList();
            }

            @Override
            public List<ChunkRef> writePacked(List<Chunk> chunks) {
                return Futures.await(
                        Futures.all(chunks.stream().map(store::putPacked).toList()));
            }

            @Override
            public void write(List<byte[]> chunks) {
                Futures.await(Futures.all(chunks.stream().map(store::putChunk).toList()));
            }
        };
    }
}
