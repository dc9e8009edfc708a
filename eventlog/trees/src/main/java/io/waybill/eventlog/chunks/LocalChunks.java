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

/** Where chunks lie in files on this machine. A file may have changed since, so each is checked when it is read. */
public final class LocalChunks {
    private record Place(Path file, long offset) {}

    private final Map<ChunkRef, Place> places = new HashMap<>();

    /** Notes the chunks of a file as it is cut. */
    public Blobs.Sink of(Path file) {
        return (name, chunk, offset) -> offset.ifPresent(at -> places.put(name, new Place(file, at)));
    }

    /** Notes the chunks of a file that is believed to hold that blob. */
    public void add(Path file, Blob blob, ChunkSource depot) {
        long offset = 0;
        for (Iterator<ChunkRef> leaves = Blobs.fetchLeaves(blob, depot); leaves.hasNext(); ) {
            ChunkRef leaf = leaves.next();
            places.put(leaf, new Place(file, offset));
            offset += leaf.getSize();
        }
    }

    /** As {@link #add}, for an old version, whose lists of chunks a prune may have freed. */
    public void offer(Path file, Blob blob, ChunkSource depot) {
        try {
            add(file, blob, depot);
        } catch (RefusedException refused) {
            if (!Blobs.MISSING_CHUNK.is(refused.refusal())) {
                throw refused;
            }
        }
    }

    public byte @Nullable [] read(ChunkRef name) {
        Place place = places.get(name);
        if (place == null || !Files.isRegularFile(place.file(), NOFOLLOW_LINKS)) {
            return null;
        }
        try (FileChannel file = FileChannel.open(place.file(), StandardOpenOption.READ, NOFOLLOW_LINKS)) {
            byte[] chunk =
                    Channels.newInputStream(file.position(place.offset())).readNBytes(name.getSize());
            return Chunks.name(chunk).equals(name) ? chunk : null;
        } catch (IOException gone) {
            return null;
        }
    }
}
