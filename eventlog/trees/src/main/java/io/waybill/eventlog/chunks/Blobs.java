package io.waybill.eventlog.chunks;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkList;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Problem;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.OptionalLong;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Cuts bytes into a {@link Blob}, and walks one. A long list of chunks is itself stored in chunks, cut by content too,
 * so a blob is small, memory stays flat, and a small edit changes one chunk at each depth.
 */
public final class Blobs {
    public static final Problem MISSING_CHUNK = new Problem("MissingChunk", RefusalKind.NOT_FOUND);

    private static final int MAX_TOP = 16;
    private static final int MAX_LIST = 4096;
    private static final int MAX_DEPTH = 8;
    private static final AvroCodec LISTS = new AvroCodec(ChunkList.getClassSchema());

    /** A sink receives chunks as they are cut. */
    public interface Sink {
        /** The offset is the chunk's position in the stream, and is empty for a chunk that is a list of chunks. */
        void accept(ChunkRef ref, byte[] chunk, OptionalLong offset);
    }

    private final Sink sink;
    private final List<List<ChunkRef>> levels = new ArrayList<>(List.of(new ArrayList<>()));

    private Blobs(Sink sink) {
        this.sink = sink;
    }

    public static Blob empty() {
        return new Blob(0L, 0, List.of());
    }

    /** Cuts a file's content into a blob. No symbolic link is followed. */
    public static Blob of(Path file) throws IOException {
        return of(file, (ref, chunk, offset) -> {});
    }

    public static Blob of(Path file, Sink sink) throws IOException {
        try (InputStream input = Files.newInputStream(file, NOFOLLOW_LINKS)) {
            return cut(input, sink);
        }
    }

    public static Blob cut(InputStream input, Sink sink) throws IOException {
        Blobs builder = new Blobs(sink);
        Chunker chunker = new Chunker(input);
        long size = 0;
        for (byte[] chunk = chunker.next(); chunk != null; chunk = chunker.next()) {
            builder.add(0, chunk, OptionalLong.of(size));
            size += chunk.length;
        }
        int depth = 0;
        while (depth < builder.levels.size() - 1 || builder.levels.get(depth).size() > MAX_TOP) {
            builder.seal(depth++);
        }
        return new Blob(size, depth, builder.levels.get(depth));
    }

    /** Iterates over the chunks that hold the bytes, in order. Lists are read as they are reached. */
    public static Iterator<ChunkRef> leaves(Blob blob, Function<ChunkRef, byte[]> lists) {
        check(blob);
        return new Leaves(blob, lists);
    }

    public static List<ChunkRef> namesIn(byte[] list) {
        return ((ChunkList) LISTS.decodeUntrusted(list, 0)).getChunks();
    }

    public static Iterator<ChunkRef> fetchLeaves(Blob blob, ChunkSource repository) {
        return leaves(blob, list -> repository.read(List.of(list)).get(0));
    }

    /** Opens the blob's bytes as a stream. Chunks are read as they are reached. */
    public static InputStream open(Blob blob, ChunkSource repository) {
        BlobDownloader chunks = new BlobDownloader(repository, new LocalChunkIndex(), List.of(blob), count -> {});
        return new PiecewiseInputStream() {
            private long left = blob.getSize();

            @Override
            protected byte @Nullable [] nextPiece() {
                if (left <= 0) {
                    return null;
                }
                byte[] chunk = chunks.nextChunk();
                left -= chunk.length;
                return chunk;
            }
        };
    }

    /** Visits every chunk of the blobs, in batches. Each list of chunks is visited before it is read. */
    public static void forEachBatch(Iterable<Blob> blobs, ChunkSource repository, Consumer<List<ChunkRef>> visitor) {
        List<ChunkRef> batch = new ArrayList<>();
        for (Blob blob : blobs) {
            Iterator<ChunkRef> leaves = leaves(blob, list -> {
                visitor.accept(List.of(list));
                return repository.read(List.of(list)).get(0);
            });
            while (leaves.hasNext()) {
                batch.add(leaves.next());
                if (batch.size() == ChunkRepository.BATCH_CHUNKS) {
                    visitor.accept(List.copyOf(batch));
                    batch.clear();
                }
            }
        }
        if (!batch.isEmpty()) {
            visitor.accept(batch);
        }
    }

    public static void requirePresent(List<ChunkRef> chunks, ChunkRepository repository) {
        requireNone(repository.missing(chunks));
    }

    public static void requireNone(List<ChunkRef> missing) {
        if (!missing.isEmpty()) {
            throw MISSING_CHUNK.exception("this site has no chunk %s; store it first", Chunks.hex(missing.get(0)));
        }
    }

    public static void check(Blob blob) {
        if (blob.getDepth() < 0
                || blob.getDepth() > MAX_DEPTH
                || blob.getChunks().size() > MAX_TOP
                || blob.getSize() < 0) {
            throw new MalformedException(
                    "a blob has a depth up to %d and at most %d chunks".formatted(MAX_DEPTH, MAX_TOP));
        }
    }

    private void add(int depth, byte[] chunk, OptionalLong offset) {
        ChunkRef ref = Chunks.refOf(chunk);
        sink.accept(ref, chunk, offset);
        if (depth == levels.size()) {
            levels.add(new ArrayList<>());
        }
        List<ChunkRef> level = levels.get(depth);
        level.add(ref);
        if (level.size() == MAX_LIST || (level.size() > MAX_TOP && ref.getHash().bytes()[0] == 0)) {
            seal(depth);
        }
    }

    private void seal(int depth) {
        List<ChunkRef> full = levels.set(depth, new ArrayList<>());
        if (!full.isEmpty()) {
            add(depth + 1, LISTS.encode(new ChunkList(full)), OptionalLong.empty());
        }
    }

    private static final class Leaves implements Iterator<ChunkRef> {
        private final Deque<Iterator<ChunkRef>> path = new ArrayDeque<>();
        private final Function<ChunkRef, byte[]> lists;
        private final int depth;
        private long bytesLeft;

        Leaves(Blob blob, Function<ChunkRef, byte[]> lists) {
            this.lists = lists;
            depth = blob.getDepth();
            bytesLeft = blob.getSize();
            path.push(blob.getChunks().iterator());
        }

        @Override
        public boolean hasNext() {
            while (!path.isEmpty() && (path.size() <= depth || !path.element().hasNext())) {
                if (path.element().hasNext()) {
                    List<ChunkRef> list = namesIn(lists.apply(path.element().next()));
                    require(!list.isEmpty());
                    path.push(list.iterator());
                } else {
                    path.pop();
                }
            }
            require(path.isEmpty() ? bytesLeft == 0 : bytesLeft > 0);
            return !path.isEmpty();
        }

        @Override
        public ChunkRef next() {
            if (!hasNext()) {
                throw new NoSuchElementException();
            }
            ChunkRef leaf = path.element().next();
            require(leaf.getSize() > 0 && leaf.getSize() <= Chunker.MAX_BYTES);
            bytesLeft -= leaf.getSize();
            return leaf;
        }

        private static void require(boolean sound) {
            if (!sound) {
                throw new MalformedException("a blob's chunks do not add up to its size");
            }
        }
    }
}
