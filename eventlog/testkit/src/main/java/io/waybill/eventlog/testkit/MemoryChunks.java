package io.waybill.eventlog.testkit;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Blob;
import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Kind;
import io.waybill.avro.Sha256;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.PiecewiseInputStream;
import io.waybill.eventlog.decide.MemoryRows;
import io.waybill.eventlog.decide.Rows;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.schemas.AvroModel;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.security.DigestInputStream;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps a site's chunks in memory, compressed, for tests. */
public final class MemoryChunks implements ChunkStore {
    private final Map<ChunkRef, Chunk> stored = new ConcurrentHashMap<>();

    private MemoryRows claims = new MemoryRows();

    public Blob blob(byte[] bytes) {
        return store(new ByteArrayInputStream(bytes), (ref, chunk, offset) -> keep(chunk));
    }

    /** Stores a manifest of just these entries, sound or not, without holding them all. */
    public Tree tree(Stream<TreeEntry> entries) {
        Iterator<TreeEntry> remaining = entries.iterator();
        LongSummaryStatistics files = new LongSummaryStatistics();
        MessageDigest digest = Chunks.newDigest();
        InputStream bytes = new PiecewiseInputStream() {
            @Override
            protected byte @Nullable [] nextPiece() {
                if (!remaining.hasNext()) {
                    return null;
                }
                TreeEntry entry = remaining.next();
                if (entry.getKind() == Kind.FILE) {
                    files.accept(entry.getContent().getSize());
                }
                return Manifest.encode(entry);
            }
        };
        Blob manifest = store(new DigestInputStream(bytes, digest), (ref, chunk, offset) -> keep(chunk));
        return new Tree(new Sha256(digest.digest()), manifest, files.getCount(), files.getSum());
    }

    /** Returns the index of who may name which chunk. */
    Rows claims() {
        return claims;
    }

    MemoryChunks copy() {
        MemoryChunks copy = new MemoryChunks();
        copy.claims = claims.copy();
        copy.stored.putAll(stored);
        return copy;
    }

    public void lose(ChunkRef chunk) {
        stored.remove(chunk);
    }

    @Override
    public CompletableFuture<List<ChunkRef>> put(ByteBuffer body) {
        List<ChunkRef> refs = new ArrayList<>();
        store(
                new ByteArrayInputStream(AvroModel.bytesOf(body)),
                (ref, chunk, offset) -> offset.ifPresent(at -> refs.add(keep(chunk))));
        return completedFuture(refs);
    }

    @Override
    public CompletableFuture<ChunkRef> putChunk(byte[] chunk) {
        return completedFuture(keep(chunk));
    }

    @Override
    public CompletableFuture<ChunkRef> putPacked(Chunk chunk) {
        return putChunk(Chunks.unpackUntrusted(chunk));
    }

    @Override
    public List<ChunkRef> missing(List<ChunkRef> chunks) {
        return chunks.stream()
                .filter(chunk -> !stored.containsKey(chunk))
                .distinct()
                .toList();
    }

    @Override
    public byte[] get(ChunkRef chunk) {
        return Chunks.unpack(getPacked(chunk), chunk).orElseThrow();
    }

    @Override
    public Chunk getPacked(ChunkRef chunk) {
        Chunk encoded = stored.get(chunk);
        if (encoded == null) {
            throw new Fault("chunk %s is missing".formatted(Chunks.hex(chunk)));
        }
        return encoded;
    }

    private ChunkRef keep(byte[] chunk) {
        ChunkRef ref = Chunks.refOf(chunk);
        Chunk encoded = Chunks.pack(chunk);
        // Copying frees the larger buffer that the chunk was compressed in.
        stored.put(ref, Chunk.newBuilder(encoded).build());
        return ref;
    }

    private static Blob store(InputStream bytes, Blobs.Sink sink) {
        try {
            return Blobs.cut(bytes, sink);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
