package io.waybill.eventlog.host;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.Fault;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Stores a site's bulk bytes as chunks, which are named by their digests. Equal chunks are kept once. */
public interface ChunkStore {
    /** Cuts a body into chunks without blocking, and completes when all of them are durable. */
    CompletableFuture<List<ChunkRef>> put(ByteBuffer body);

    /** Stores one chunk, and completes when it is durable. The call may block while Kafka is behind. */
    CompletableFuture<ChunkRef> putChunk(byte[] chunk);

    /** Stores a chunk as {@link #putChunk} does, without hashing it. This node must have computed the name itself. */
    default CompletableFuture<ChunkRef> putWithRef(ChunkRef ref, byte[] chunk) {
        return putChunk(chunk);
    }

    /** Stores a chunk that is compressed already. The chunk is checked and hashed, and not compressed again. */
    CompletableFuture<ChunkRef> putPacked(Chunk chunk);

    /** Returns those of the chunks that the site lacks, and blocks. A prune spares the others for its grace period. */
    List<ChunkRef> missing(List<ChunkRef> chunks);

    /** Returns the chunks that the site lacks, for a caller that only reads. The others need not be spared by a prune. */
    default List<ChunkRef> unreadable(List<ChunkRef> chunks) {
        return missing(chunks);
    }

    /** Returns bytes that were checked against their digest, and blocks. A missing or damaged chunk is a {@link Fault}. */
    byte[] get(ChunkRef chunk);

    /** Reads a chunk as {@link #get} does, but returns the form in which it is stored. */
    Chunk getPacked(ChunkRef chunk);

    /** Joins the chunks of a body that {@link #put} has cut, and blocks. */
    default byte[] join(List<ChunkRef> chunks) {
        ByteBuffer body = ByteBuffer.allocate(
                Math.toIntExact(chunks.stream().mapToLong(ChunkRef::getSize).sum()));
        chunks.forEach(chunk -> body.put(get(chunk)));
        return body.array();
    }
}
