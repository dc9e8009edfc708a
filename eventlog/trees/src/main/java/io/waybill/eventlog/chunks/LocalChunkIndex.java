package io.waybill.eventlog.chunks;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.eventlog.RefusedException;
import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Remembers where chunks lie in files on this machine. A file may have changed since, so each chunk is checked when read. */
public final class LocalChunkIndex {
    private record Location(Path file, long offset) {}

    private final Map<ChunkRef, Location> locations = new HashMap<>();

    /** Returns a sink that adds each chunk to this index while the caller splits the file into chunks. */
    public Blobs.Sink indexingSink(Path file) {
        return (ref, chunk, offset) -> offset.ifPresent(at -> locations.put(ref, new Location(file, at)));
    }

    /** Indexes a file that is believed to contain the blob, without reading the file. */
    public void add(Path file, Blob blob, ChunkSource source) {
        long offset = 0;
        for (Iterator<ChunkRef> leaves = Blobs.fetchLeaves(blob, source); leaves.hasNext(); ) {
            ChunkRef leaf = leaves.next();
            locations.put(leaf, new Location(file, offset));
            offset += leaf.getSize();
        }
    }

    /** Works as {@link #add} does, but stops quietly if the blob's chunk lists were deleted along with old history. */
    public void addUnlessPruned(Path file, Blob blob, ChunkSource source) {
        try {
            add(file, blob, source);
        } catch (RefusedException refused) {
            if (!Blobs.MISSING_CHUNK.is(refused.refusal())) {
                throw refused;
            }
        }
    }

    public byte @Nullable [] read(ChunkRef ref) {
        Location location = locations.get(ref);
        if (location == null || !Files.isRegularFile(location.file(), NOFOLLOW_LINKS)) {
            return null;
        }
        try (FileChannel file = FileChannel.open(location.file(), StandardOpenOption.READ, NOFOLLOW_LINKS)) {
            byte[] chunk =
                    Channels.newInputStream(file.position(location.offset())).readNBytes(ref.getSize());
            return Chunks.refOf(chunk).equals(ref) ? chunk : null;
        } catch (IOException gone) {
            return null;
        }
    }
}
