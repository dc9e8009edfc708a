package io.waybill.eventlog.engine.chunks;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Tree;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.trees.ManifestReader;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.avro.generic.IndexedRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds each chunk that records name, directly or through a blob's lists or a tree's manifest, and visits it once. */
public final class ChunkWalk implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ChunkWalk.class);
    private static final byte[] SEEN = {};
    private static final AvroCodec TREES = new AvroCodec(Tree.getClassSchema());
    private static final AvroCodec BLOBS = new AvroCodec(Blob.getClassSchema());

    private final ChunkStore chunks;
    private final Consumer<ChunkRef> visitor;
    private final DiskRows visited;

    /** Holds the trees and blobs that were walked. They are kept apart from chunks, since a file may equal a manifest. */
    private final DiskRows expanded;

    public ChunkWalk(ChunkStore chunks, Path scratch, Consumer<ChunkRef> visitor) {
        this.chunks = chunks;
        this.visitor = visitor;
        visited = DiskRows.scratch(scratch);
        expanded = DiskRows.scratch(scratch);
    }

    /** Visits the chunks that a value names. A missing or damaged chunk of a list or a manifest is a {@link Fault}. */
    public void walk(@Nullable Object value) {
        if (value instanceof ChunkRef chunk) {
            visit(chunk);
        } else if (value instanceof Blob blob) {
            if (blob.getDepth() == 0 || isNew(expanded, Chunks.refOf(BLOBS.encode(blob)))) {
                forEachLeaf(blob, this::visit);
            }
        } else if (value instanceof Tree tree) {
            if (isNew(expanded, Chunks.refOf(TREES.encode(tree)))) {
                walkTree(tree);
            }
        } else if (value instanceof IndexedRecord record) {
            record.getSchema().getFields().forEach(field -> walk(record.get(field.pos())));
        } else if (value instanceof Collection<?> items) {
            items.forEach(this::walk);
        } else if (value instanceof Map<?, ?> entries) {
            walk(entries.values());
        }
    }

    public boolean hasVisited(byte[] digest) {
        return visited.get(digest) != null;
    }

    private void visit(ChunkRef chunk) {
        if (isNew(visited, chunk)) {
            visitor.accept(chunk);
        }
    }

    /** Paths, order and counts do not matter here, so a manifest that a ship would refuse keeps its chunks too. */
    private void walkTree(Tree tree) {
        walk(tree.getManifest());
        readUntilMalformed(
                "a manifest",
                () -> new ManifestReader(ManifestReader.open(tree, new SiteChunkRepository(chunks)))
                        .contents()
                        .forEach(this::walk));
    }

    private void forEachLeaf(Blob blob, Consumer<ChunkRef> each) {
        readUntilMalformed(
                "a list of chunks",
                () -> Blobs.leaves(blob, list -> {
                            visit(list);
                            return chunks.get(list);
                        })
                        .forEachRemaining(each));
    }

    /** Stops at malformed content without failing. Such bytes were stored that way, so no reader has ever got past them. */
    private static void readUntilMalformed(String what, Runnable reading) {
        try {
            reading.run();
        } catch (MalformedException | RefusedException odd) {
            if (odd instanceof RefusedException refused && !Problem.TOO_LARGE.is(refused.refusal())) {
                throw refused;
            }
            LOG.warn("The history names {} that cannot be read to its end: {}", what, odd.getMessage());
        }
    }

    private static boolean isNew(DiskRows seen, ChunkRef ref) {
        boolean fresh = seen.get(ref.getHash().bytes()) == null;
        if (fresh) {
            seen.put(ref.getHash().bytes(), SEEN);
        }
        return fresh;
    }

    @Override
    public void close() {
        visited.close();
        expanded.close();
    }
}
