package io.waybill.eventlog.trees;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.LongConsumer;

/** Reads blobs one after another. Chunks come from local files where they can, and else in batches across blobs. */
public final class Downloader {
    private final ChunkSource depot;
    private final LocalChunks local;
    private final Iterator<Blob> ahead;
    private final LongConsumer progress;
    private final Deque<byte[]> ready = new ArrayDeque<>();
    private Iterator<ChunkRef> leaves = Collections.emptyIterator();

    /** Takes the blobs in the order in which they will be copied. */
    public Downloader(ChunkSource depot, LocalChunks local, List<Blob> blobs, LongConsumer progress) {
        this.depot = depot;
        this.local = local;
        this.progress = progress;
        ahead = blobs.iterator();
    }

    public void copyNext(Blob blob, OutputStream output) throws IOException {
        for (long left = blob.getSize(); left > 0; ) {
            if (ready.isEmpty()) {
                fetch();
            }
            byte[] chunk = ready.remove();
            output.write(chunk);
            progress.accept(chunk.length);
            left -= chunk.length;
        }
    }

    /** Writes the next blob to a file that does not exist yet. It is not flushed. */
    public void createNext(Blob blob, Path file, boolean executable) throws IOException {
        Set<OpenOption> options = Set.of(StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
        try (OutputStream output = Channels.newOutputStream(Files.newByteChannel(
                file,
                options,
                PosixFilePermissions.asFileAttribute(
                        PosixFilePermissions.fromString(executable ? "rwxrwxrwx" : "rw-rw-rw-"))))) {
            copyNext(blob, output);
        }
    }

    private void fetch() {
        List<ChunkRef> order = new ArrayList<>();
        for (long bytes = 0; bytes < Depot.BATCH_BYTES && order.size() < Depot.BATCH_CHUNKS && hasLeaf(); ) {
            ChunkRef leaf = leaves.next();
            order.add(leaf);
            bytes += leaf.getSize();
        }
        Map<ChunkRef, byte[]> found = new HashMap<>();
        List<ChunkRef> wanted = order.stream()
                .distinct()
                .filter(name -> found.computeIfAbsent(name, local::read) == null)
                .toList();
        List<byte[]> fetched = wanted.isEmpty() ? List.of() : depot.read(wanted);
        for (int place = 0; place < wanted.size(); place++) {
            found.put(wanted.get(place), fetched.get(place));
        }
        order.forEach(name -> ready.add(requireNonNull(found.get(name))));
    }

    private boolean hasLeaf() {
        while (!leaves.hasNext() && ahead.hasNext()) {
            leaves = Blobs.fetchLeaves(ahead.next(), depot);
        }
        return leaves.hasNext();
    }
}
