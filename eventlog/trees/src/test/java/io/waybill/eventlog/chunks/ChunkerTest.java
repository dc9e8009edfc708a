package io.waybill.eventlog.chunks;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;

class ChunkerTest {
    private static List<byte[]> cut(byte[] bytes) throws IOException {
        Chunker chunker = new Chunker(new ByteArrayInputStream(bytes));
        List<byte[]> chunks = new ArrayList<>();
        for (byte[] chunk = chunker.next(); chunk != null; chunk = chunker.next()) {
            chunks.add(chunk);
        }
        return chunks;
    }

    private static byte[] noise(int size) {
        byte[] bytes = new byte[size];
        new Random(size).nextBytes(bytes);
        return bytes;
    }

    @Property(seed = "4", tries = 30)
    void chunksAreBoundedAndAddUpToTheInput(@ForAll @IntRange(max = 2_000_000) int size, @ForAll boolean zeros)
            throws IOException {
        byte[] bytes = zeros ? new byte[size] : noise(size);
        ByteArrayOutputStream joined = new ByteArrayOutputStream();
        for (byte[] chunk : cut(bytes)) {
            assertThat(chunk.length).isBetween(1, Chunker.MAX_BYTES);
            joined.write(Chunks.unpack(Chunks.pack(chunk), Chunks.refOf(chunk)).orElseThrow());
        }

        assertThat(joined.toByteArray()).isEqualTo(bytes);
    }

    @Test
    void anInsertionChangesOnlyTheChunksAroundIt() throws IOException {
        byte[] before = noise(8 << 20);
        byte[] after = ByteBuffer.allocate(before.length + 1)
                .put(before, 0, 1000)
                .put((byte) 1)
                .put(before, 1000, before.length - 1000)
                .array();
        Set<ChunkRef> known = cut(before).stream().map(Chunks::refOf).collect(Collectors.toSet());

        assertThat(cut(after).stream().map(Chunks::refOf).filter(chunk -> !known.contains(chunk)))
                .hasSizeBetween(1, 2);
    }

    @Test
    void damageIsNoticed() {
        byte[] bytes = noise(1000);
        ChunkRef name = Chunks.refOf(bytes);
        bytes[17]++;

        assertThat(Chunks.unpack(Chunks.pack(bytes), name)).isEmpty();
        assertThat(Chunks.unpack(new Chunk(1000, true, ByteBuffer.wrap(bytes)), name))
                .isEmpty();
    }
}
