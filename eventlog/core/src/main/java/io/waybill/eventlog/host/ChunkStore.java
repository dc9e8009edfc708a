package io.waybill.eventlog.host;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Fault;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** The site's one store for bulk bytes. Equal chunks are kept once. */
public interface ChunkStore {
    /** Cuts a body into chunks, and completes when all of them are durable. It does not block. */
    CompletableFuture<List<ChunkRef>> put(ByteBuffer body);

    /** Stores one chunk, and completes when it is durable. It may block while Kafka is behind. */
    CompletableFuture<ChunkRef> putChunk(byte[] chunk);

    /** As {@link #putChunk}, for one that this node has just named, and so need not hash again. */
    default CompletableFuture<ChunkRef> putNamed(ChunkRef name, byte[] chunk) {
        return putChunk(chunk);
    }

    /** As {@link #putChunk}, for one that has come compressed. It is checked and named, and not compressed again. */
    CompletableFuture<ChunkRef> putPacked(Chunk chunk);

    /** Those of the chunks that the site lacks. A prune spares the others for its grace period. It blocks. */
    List<ChunkRef> missing(List<ChunkRef> chunks);

    /** As {@link #missing}, for a caller that only reads, and so needs no promise. */
    default List<ChunkRef> unreadable(List<ChunkRef> chunks) {
        return missing(chunks);
    }

    /**
     * Returns bytes that have been checked against their digest. It blocks.
     *
     * @throws Fault if the chunk is missing or damaged
     */
    byte[] get(ChunkRef chunk);

    /** As {@link #get}, in the form in which it is stored. */
    Chunk getPacked(ChunkRef chunk);

    /** The body that {@link #put} has cut. It blocks. */
    default byte[] join(List<ChunkRef> chunks) {
        ByteBuffer body = ByteBuffer.allocate(
                Math.toIntExact(chunks.stream().mapToLong(ChunkRef::getSize).sum()));
        chunks.forEach(chunk -> body.put(get(chunk)));
        return body.array();
    }
}
