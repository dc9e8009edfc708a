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

    private final Map<ChunkRef, Location> places = new HashMap<>();

    /** Returns a sink that records the chunks of a file as it is cut. */
    public Blobs.Sink of(Path file) {
        return (name, chunk, offset) -> offset.ifPresent(at -> places.put(name, new Location(file, at)));
    }

    /** Notes the chunks of a file that is believed to hold that blob. */
    public void add(Path file, Blob blob, ChunkSource source) {
        long offset = 0;
        for (Iterator<ChunkRef> leaves = Blobs.fetchLeaves(blob, source); leaves.hasNext(); ) {
            ChunkRef leaf = leaves.next();
            places.put(leaf, new Location(file, offset));
            offset += leaf.getSize();
        }
    }

    /** Works as {@link #add} does, but tolerates an old version whose lists of chunks a prune has freed. */
    public void offer(Path file, Blob blob, ChunkSource source) {
        try {
            add(file, blob, source);
        } catch (RefusedException refused) {
            if (!Blobs.MISSING_CHUNK.is(refused.refusal())) {
                throw refused;
            }
        }
    }

    public byte @Nullable [] read(ChunkRef name) {
        Location location = places.get(name);
        if (location == null || !Files.isRegularFile(location.file(), NOFOLLOW_LINKS)) {
            return null;
        }
        try (FileChannel file = FileChannel.open(location.file(), StandardOpenOption.READ, NOFOLLOW_LINKS)) {
            byte[] chunk =
                    Channels.newInputStream(file.position(location.offset())).readNBytes(name.getSize());
            return Chunks.name(chunk).equals(name) ? chunk : null;
        } catch (IOException gone) {
            return null;
        }
    }
}
