package io.waybill.eventlog.engine.chunks;

import io.waybill.avro.ChunkRef;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.BiConsumer;

/** Maps each chunk's digest to the offset of its latest copy in the chunk topic, as far as this process has read. */
public final class ChunkIndex implements AutoCloseable {
    /** This row holds the offset below which the index is complete. No digest is as short as its key. */
    private static final byte[] INDEXED = {0};

    /** Holds a copy's offset, and the chunk's uncompressed size. */
    public record Place(long offset, int size) {}

    private final DiskRows rows;

    ChunkIndex(Path folder) {
        rows = DiskRows.persistent(folder);
    }

    public Optional<Place> find(byte[] digest) {
        return Optional.ofNullable(rows.get(digest)).map(ChunkIndex::placeIn);
    }

    /** Returns empty also for a reference with the right digest and a wrong size. */
    Optional<Long> offsetOf(ChunkRef chunk) {
        return find(chunk.getHash().bytes())
                .filter(place -> place.size() == chunk.getSize())
                .map(Place::offset);
    }

    synchronized void add(byte[] digest, Place place) {
        if (find(digest).filter(known -> known.offset() > place.offset()).isEmpty()) {
            rows.put(
                    digest,
                    ByteBuffer.allocate(Long.BYTES + Integer.BYTES)
                            .putLong(place.offset())
                            .putInt(place.size())
                            .array());
        }
        if (place.offset() == indexed()) {
            advance(place.offset() + 1);
        }
    }

    /** Forgets a chunk, unless a copy after that offset has come meanwhile. */
    synchronized void forget(byte[] digest, long offset) {
        if (find(digest).filter(known -> known.offset() <= offset).isPresent()) {
            rows.put(digest, null);
        }
    }

    public void forEach(BiConsumer<byte[], Place> visitor) {
        rows.forEachUnlocked(row -> {
            if (!Arrays.equals(row.key(), INDEXED)) {
                visitor.accept(row.key(), placeIn(row.value()));
            }
        });
    }

    public long indexed() {
        byte[] offset = rows.get(INDEXED);
        return offset == null ? 0 : ByteBuffer.wrap(offset).getLong();
    }

    synchronized void advance(long offset) {
        rows.put(
                INDEXED,
                ByteBuffer.allocate(Long.BYTES)
                        .putLong(Math.max(offset, indexed()))
                        .array());
    }

    private static Place placeIn(byte[] value) {
        ByteBuffer fields = ByteBuffer.wrap(value);
        return new Place(fields.getLong(), fields.getInt());
    }

    @Override
    public void close() {
        rows.close();
    }
}
