package io.waybill.eventlog.trees;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Tree;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.Chunker;
import io.waybill.schemas.MalformedException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.function.Consumer;
import org.apache.avro.generic.IndexedRecord;
import org.jspecify.annotations.Nullable;

/**
 * Goes through the chunks that records name: directly, through a blob's lists, or through a tree's manifest. The chunks come in
 * batches, and memory stays flat. A list or a manifest is always in an earlier batch than what it names, so the walk can also
 * go through chunks that are still being fetched.
 */
public final class NamedChunks {
    /** Holds the next chunks. With {@code needed}, they must be in the source before the next batch is asked for. */
    public record Batch(List<ChunkRef> chunks, boolean needed) {}

    /** A part of a blob: a chunk of its bytes at depth 0, and a list of the next lower depth otherwise. */
    private record Part(ChunkRef chunk, int depth) {}

    /** A list that has been in a batch, and so can be read. */
    private record StoredList(Part list) {}

    private final ChunkSource source;
    private final Deque<Iterator<?>> open = new ArrayDeque<>();
    private final Deque<Tree> trees = new ArrayDeque<>();
    private List<StoredList> lists = new ArrayList<>();

    /** The blobs' sizes, less the chunks that have been found. It ends the walk of lists that name more than they should. */
    private long bytesLeft;

    /** The value is a record, or a collection of them. */
    public NamedChunks(Object value, ChunkSource source) {
        this.source = source;
        open.push(List.of(value).iterator());
    }

    /** Returns whether a record, or a collection of them, names any chunk. */
    public static boolean any(@Nullable Object value) {
        if (value instanceof IndexedRecord record) {
            return value instanceof ChunkRef
                    || record.getSchema().getFields().stream().anyMatch(field -> any(record.get(field.pos())));
        }
        return value instanceof Collection<?> values && values.stream().anyMatch(NamedChunks::any);
    }

    /** Returns the next batch, which is empty at the end. The call blocks while it reads lists and manifests. */
    public Batch next() {
        open.push(lists.iterator());
        lists = new ArrayList<>();
        List<ChunkRef> batch = new ArrayList<>();
        while (batch.size() < ChunkRepository.BATCH_CHUNKS) {
            if (open.isEmpty() && batch.isEmpty() && !trees.isEmpty()) {
                open.push(new ManifestReader(ManifestReader.open(trees.remove(), source))
                        .contents()
                        .iterator());
            } else if (open.isEmpty()) {
                break;
            } else if (open.element().hasNext()) {
                visit(open.element().next(), batch);
            } else {
                open.pop();
            }
        }
        return new Batch(batch, !lists.isEmpty() || !trees.isEmpty());
    }

    /** Visits all the batches of chunks that the source has. The call blocks. */
    public void forEach(Consumer<List<ChunkRef>> visitor) {
        for (Batch batch = next(); !batch.chunks().isEmpty(); batch = next()) {
            visitor.accept(batch.chunks());
        }
    }

    private void visit(@Nullable Object value, List<ChunkRef> batch) {
        if (value instanceof ChunkRef chunk) {
            require(chunk.getSize() > 0 && chunk.getSize() <= Chunker.MAX_BYTES);
            batch.add(chunk);
        } else if (value instanceof Part part) {
            visit(part.chunk(), batch);
            if (part.depth() > 0) {
                lists.add(new StoredList(part));
            } else {
                bytesLeft -= part.chunk().getSize();
                require(bytesLeft >= 0);
            }
        } else if (value instanceof StoredList stored) {
            List<ChunkRef> named =
                    Blobs.namesIn(source.read(List.of(stored.list().chunk())).get(0));
            require(!named.isEmpty());
            openParts(named, stored.list().depth() - 1);
        } else if (value instanceof Blob blob) {
            Blobs.check(blob);
            bytesLeft += blob.getSize();
            openParts(blob.getChunks(), blob.getDepth());
        } else if (value instanceof Tree tree) {
            Manifest.requireSize(tree.getManifest().getSize());
            trees.add(tree);
            visit(tree.getManifest(), batch);
        } else if (value instanceof IndexedRecord record) {
            open.push(record.getSchema().getFields().stream()
                    .map(field -> record.get(field.pos()))
                    .iterator());
        } else if (value instanceof Collection<?> values) {
            open.push(values.iterator());
        }
    }

    private void openParts(List<ChunkRef> chunks, int depth) {
        open.push(chunks.stream().map(chunk -> new Part(chunk, depth)).iterator());
    }

    private static void require(boolean sound) {
        if (!sound) {
            throw new MalformedException("a blob's chunks do not add up to its size");
        }
    }
}
