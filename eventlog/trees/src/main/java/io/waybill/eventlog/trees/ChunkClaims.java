package io.waybill.eventlog.trees;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Blob;
import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Sha256;
import io.waybill.avro.Tree;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.RightsHolder;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.decide.Rows;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;
import org.slf4j.LoggerFactory;

/**
 * Implements {@link ChunkRights} with a local index from each chunk to the names that it was found under. An entry is
 * called a claim. When a claim is missing, the service goes through what the caller may read, and claims that. Every
 * method blocks.
 */
public final class ChunkClaims implements ChunkRights {
    private static final AvroCodec BLOBS = new AvroCodec(Blob.getClassSchema());
    private static final byte[] PRESENT = {};

    /** Takes the place of the service in a claim that names the principal who stored the chunk. */
    private static final String STORED_BY = "";

    /** This byte follows the digest in a row that marks a whole tree or blob as claimed. No UTF-8 text starts with it. */
    private static final byte WHOLE = (byte) 0xFF;

    private static final int DIGEST_BYTES = Sha256.getClassSchema().getFixedSize();

    private final ChunkStore chunks;
    private final Supplier<Rows> index;

    /** The index is asked for only once a caller with limited rights needs it. */
    public ChunkClaims(ChunkStore chunks, Supplier<Rows> index) {
        this.chunks = chunks;
        this.index = index;
    }

    @Override
    public ChunkStore limitedTo(RightsHolder holder, Runnable... surveys) {
        return ChunkRights.isLimited(holder) ? new Limited(holder, List.of(surveys)) : chunks;
    }

    @Override
    public void requireWithin(ChunkStore limited, Tree tree) {
        new NamedChunks(tree, new SiteChunkRepository(limited))
                .forEach(batch -> Blobs.requireNone(limited.unreadable(batch)));
    }

    @Override
    public void claim(String service, String name, Tree tree) {
        claimOnce(tree.getManifest(), service + "\0" + name + "\0tree", () -> claimAll(service, name, tree));
    }

    @Override
    public void claim(String service, String name, Blob blob) {
        if (blob.getDepth() == 0) {
            blob.getChunks().forEach(chunk -> addClaim(chunk, service, name));
        } else {
            claimOnce(blob, service + "\0" + name, () -> claimAll(service, name, blob));
        }
    }

    /** Returns the digest of the chunk that a row of the index is about. */
    public static byte[] digestIn(Rows.Row row) {
        return Arrays.copyOf(row.key(), DIGEST_BYTES);
    }

    private void claimAll(String service, String name, SpecificRecord content) {
        new NamedChunks(content, new SiteChunkRepository(chunks))
                .forEach(batch -> batch.forEach(chunk -> addClaim(chunk, service, name)));
    }

    /** Walks a blob unless it is claimed already. Damage is only logged, so that a caller can still read the rest. */
    private void claimOnce(Blob blob, String scope, Runnable walk) {
        if (blob.getChunks().isEmpty()) {
            return;
        }
        byte[] digest = Chunks.refOf(BLOBS.encode(blob)).getHash().bytes();
        byte[] text = scope.getBytes(UTF_8);
        byte[] key = keyOf(
                blob.getChunks().get(0),
                ByteBuffer.allocate(1 + digest.length + text.length)
                        .put(WHOLE)
                        .put(digest)
                        .put(text)
                        .array());
        if (index.get().get(key) == null) {
            try {
                walk.run();
                index.get().put(key, PRESENT);
            } catch (Fault | MalformedException damage) {
                LoggerFactory.getLogger(ChunkClaims.class)
                        .warn("Cannot go through all of {}: {}", scope, damage.getMessage());
            }
        }
    }

    private ChunkRef addClaim(ChunkRef chunk, String service, String name) {
        index.get().put(keyOf(chunk, (service + "\0" + name).getBytes(UTF_8)), PRESENT);
        return chunk;
    }

    private static byte[] keyOf(ChunkRef chunk, byte[] suffix) {
        return ByteBuffer.allocate(DIGEST_BYTES + suffix.length)
                .put(chunk.getHash().bytes())
                .put(suffix)
                .array();
    }

    private final class Limited implements ChunkStore {
        private final RightsHolder holder;
        private final List<Runnable> surveys;

        Limited(RightsHolder holder, List<Runnable> surveys) {
            this.holder = holder;
            this.surveys = surveys;
        }

        @Override
        public CompletableFuture<List<ChunkRef>> put(ByteBuffer body) {
            return chunks.put(body)
                    .thenApply(
                            stored -> stored.stream().map(this::claimForCaller).toList());
        }

        @Override
        public CompletableFuture<ChunkRef> putChunk(byte[] chunk) {
            return chunks.putChunk(chunk).thenApply(this::claimForCaller);
        }

        @Override
        public CompletableFuture<ChunkRef> putPacked(Chunk chunk) {
            return chunks.putPacked(chunk).thenApply(this::claimForCaller);
        }

        @Override
        public List<ChunkRef> missing(List<ChunkRef> wanted) {
            return withForeign(wanted, chunks.missing(wanted));
        }

        @Override
        public List<ChunkRef> unreadable(List<ChunkRef> wanted) {
            return withForeign(wanted, chunks.unreadable(wanted));
        }

        @Override
        public byte[] get(ChunkRef chunk) {
            requireClaimed(chunk);
            return chunks.get(chunk);
        }

        @Override
        public Chunk getPacked(ChunkRef chunk) {
            requireClaimed(chunk);
            return chunks.getPacked(chunk);
        }

        private void requireClaimed(ChunkRef chunk) {
            if (!isClaimed(chunk)) {
                Blobs.requireNone(unreadable(List.of(chunk)));
            }
        }

        private List<ChunkRef> withForeign(List<ChunkRef> wanted, List<ChunkRef> absent) {
            Set<ChunkRef> lacking = new HashSet<>(absent);
            List<ChunkRef> foreign = new ArrayList<>(wanted);
            foreign.removeIf(chunk -> lacking.contains(chunk) || isClaimed(chunk));
            for (Iterator<Runnable> next = surveys.iterator(); next.hasNext() && !foreign.isEmpty(); ) {
                next.next().run();
                foreign.removeIf(this::isClaimed);
            }
            lacking.addAll(foreign);
            return wanted.stream().filter(lacking::contains).distinct().toList();
        }

        private boolean isClaimed(ChunkRef chunk) {
            AtomicBoolean claimed = new AtomicBoolean();
            index.get().scan(chunk.getHash().bytes(), keyOf(chunk, new byte[] {WHOLE}), row -> {
                String[] scope =
                        new String(row.key(), DIGEST_BYTES, row.key().length - DIGEST_BYTES, UTF_8).split("\0", 2);
                claimed.set(
                        scope[0].equals(STORED_BY)
                                ? scope[1].equals(holder.principal())
                                : holder.may(new RequiredRight(Right.READ, scope[0], scope[1])));
                return !claimed.get();
            });
            return claimed.get();
        }

        private ChunkRef claimForCaller(ChunkRef chunk) {
            return addClaim(chunk, STORED_BY, holder.principal());
        }
    }
}
