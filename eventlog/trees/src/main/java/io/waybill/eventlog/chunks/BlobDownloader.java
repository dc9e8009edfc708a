package io.waybill.eventlog.chunks;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.base.Futures;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.FileChannel;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads blobs one after another. Chunks come from local files where possible, and otherwise in batches across blobs.
 * From a remote source, the next batches are requested while one is being written.
 */
public final class BlobDownloader {
    private final ChunkSource source;
    private final LocalChunkIndex local;
    private final Iterator<Blob> remainingBlobs;
    private final LongConsumer progress;
    private final ChunkPipeline<byte[]> pipeline;
    private final Deque<Batch> planned = new ArrayDeque<>();
    private Iterator<ChunkRef> leaves = Collections.emptyIterator();

    private record Batch(Deque<ChunkRef> left, Map<ChunkRef, CompletableFuture<byte[]>> chunks) {}

    /** The blobs must be given in the order in which they will be copied. */
    public BlobDownloader(ChunkSource source, LocalChunkIndex local, List<Blob> blobs, LongConsumer progress) {
        this.source = source;
        this.local = local;
        this.progress = progress;
        remainingBlobs = blobs.iterator();
        pipeline = ChunkPipeline.to(source, source::read);
    }

    public void copyNext(Blob blob, OutputStream output) throws IOException {
        for (long left = blob.getSize(); left > 0; ) {
            byte[] chunk = nextChunk();
            try {
                output.write(chunk);
            } catch (IOException e) {
                pipeline.stop();
                throw e;
            }
            progress.accept(chunk.length);
            left -= chunk.length;
        }
    }

    /** Writes the next blob to a file that does not exist yet. The file is not flushed. */
    public void createNext(Blob blob, Path file, boolean executable) throws IOException {
        createNext(
                blob,
                file,
                PosixFilePermissions.asFileAttribute(
                        PosixFilePermissions.fromString(executable ? "rwxrwxrwx" : "rw-rw-rw-")));
    }

    public void createNext(Blob blob, Path file, FileAttribute<?> permissions) throws IOException {
        Set<OpenOption> options = Set.of(StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
        try (FileChannel channel = FileChannel.open(file, options, permissions);
                OutputStream output = new SparseOutput(channel)) {
            copyNext(blob, output);
        }
    }

    byte[] nextChunk() {
        while (planned.size() < (source.pace() == null ? 1 : ChunkPipeline.BATCHES) && hasLeaf()) {
            plan();
        }
        Batch first = planned.element();
        ChunkRef ref = first.left().remove();
        if (first.left().isEmpty()) {
            planned.remove();
        }
        return Futures.await(requireNonNull(first.chunks().get(ref)));
    }

    private void plan() {
        List<ChunkRef> order = new ArrayList<>();
        for (long bytes = 0;
                bytes < ChunkRepository.BATCH_BYTES && order.size() < ChunkRepository.BATCH_CHUNKS && hasLeaf(); ) {
            ChunkRef leaf = leaves.next();
            order.add(leaf);
            bytes += leaf.getSize();
        }
        Map<ChunkRef, CompletableFuture<byte[]>> batch = new HashMap<>();
        List<ChunkRef> wanted = order.stream()
                .distinct()
                .filter(ref -> batch.computeIfAbsent(ref, this::findWithoutFetch) == null)
                .toList();
        List<CompletableFuture<byte[]>> fetched = pipeline.move(wanted);
        for (int place = 0; place < wanted.size(); place++) {
            batch.put(wanted.get(place), fetched.get(place));
        }
        planned.add(new Batch(new ArrayDeque<>(order), batch));
    }

    private @Nullable CompletableFuture<byte[]> findWithoutFetch(ChunkRef ref) {
        CompletableFuture<byte[]> coming = planned.stream()
                .map(batch -> batch.chunks().get(ref))
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
        byte[] near = coming == null ? local.read(ref) : null;
        return near == null ? coming : completedFuture(near);
    }

    private boolean hasLeaf() {
        while (!leaves.hasNext() && remainingBlobs.hasNext()) {
            leaves = Blobs.fetchLeaves(remainingBlobs.next(), source);
        }
        return leaves.hasNext();
    }
}
