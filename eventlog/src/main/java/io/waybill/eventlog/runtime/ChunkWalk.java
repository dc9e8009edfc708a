package io.waybill.eventlog.runtime;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.chunks.ChunkStore;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.trees.Blobs;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayOutputStream;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.avro.generic.IndexedRecord;
import org.jspecify.annotations.Nullable;

/** Finds each chunk that records name, directly or through a blob's lists or a tree's manifest, and visits it once. */
final class ChunkWalk implements AutoCloseable {
    private static final byte[] SEEN = {};
    private static final AvroCodec TREES = new AvroCodec(Tree.getClassSchema());
    private static final AvroCodec BLOBS = new AvroCodec(Blob.getClassSchema());

    private final ChunkStore chunks;
    private final Consumer<ChunkRef> visitor;
    private final DiskRows visited;

    /** The trees and blobs that were walked, apart from the chunks: a file may hold the very bytes of a manifest. */
    private final DiskRows expanded;

    ChunkWalk(ChunkStore chunks, Path scratch, Consumer<ChunkRef> visitor) {
        this.chunks = chunks;
        this.visitor = visitor;
        visited = DiskRows.scratch(scratch);
        expanded = DiskRows.scratch(scratch);
    }

    /** @throws Fault if a list or a manifest cannot be read, so that what it names is unknown */
    void walk(@Nullable Object value) {
        if (value instanceof ChunkRef chunk) {
            visit(chunk);
        } else if (value instanceof Blob blob) {
            if (blob.getDepth() == 0 || isNew(expanded, Chunks.name(BLOBS.encode(blob)))) {
                forEachLeaf(blob, this::visit);
            }
        } else if (value instanceof Tree tree) {
            if (isNew(expanded, Chunks.name(TREES.encode(tree)))) {
                walk(tree.getManifest());
                walk(entriesOf(tree));
            }
        } else if (value instanceof IndexedRecord record) {
            record.getSchema().getFields().forEach(field -> walk(record.get(field.pos())));
        } else if (value instanceof Collection<?> items) {
            items.forEach(this::walk);
        } else if (value instanceof Map<?, ?> entries) {
            walk(entries.values());
        }
    }

    boolean hasVisited(byte[] digest) {
        return visited.get(digest) != null;
    }

    private void visit(ChunkRef chunk) {
        if (isNew(visited, chunk)) {
            visitor.accept(chunk);
        }
    }

    private List<TreeEntry> entriesOf(Tree tree) {
        ByteArrayOutputStream manifest = new ByteArrayOutputStream();
        forEachLeaf(tree.getManifest(), leaf -> manifest.writeBytes(chunks.get(leaf)));
        return io.waybill.eventlog.trees.Manifest.decode(manifest.toByteArray()).entries();
    }

    private void forEachLeaf(Blob blob, Consumer<ChunkRef> each) {
        try {
            Blobs.leaves(blob, list -> {
                        visit(list);
                        return chunks.get(list);
                    })
                    .forEachRemaining(each);
        } catch (MalformedException e) {
            throw new Fault("a stored blob is damaged: " + e.getMessage(), e);
        }
    }

    private static boolean isNew(DiskRows seen, ChunkRef name) {
        boolean fresh = seen.get(name.getHash().bytes()) == null;
        if (fresh) {
            seen.put(name.getHash().bytes(), SEEN);
        }
        return fresh;
    }

    @Override
    public void close() {
        visited.close();
        expanded.close();
    }
}
