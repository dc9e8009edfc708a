package io.waybill.eventlog.engine.chunks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.runAsync;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.chunks.Chunks;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ChunkIndexTest {
    private static final int CHUNKS = 2500;

    @TempDir
    Path folder;

    private static byte[] digest(int number) {
        return Chunks.refOf(String.valueOf(number).getBytes(UTF_8)).getHash().bytes();
    }

    @Test
    void aWalkThatForgetsChunksHoldsUpNoWriterAndMissesNone() {
        try (ChunkIndex index = new ChunkIndex(folder)) {
            IntStream.range(0, CHUNKS).forEach(number -> index.add(digest(number), new ChunkIndex.Place(number, 1)));
            index.forEach((digest, place) -> {
                if (place.offset() == 0) {
                    runAsync(() -> index.add(digest(CHUNKS), new ChunkIndex.Place(CHUNKS, 1)))
                            .orTimeout(1, TimeUnit.MINUTES)
                            .join();
                }
                index.forget(digest, CHUNKS - 1);
            });
            List<Long> left = new ArrayList<>();
            index.forEach((digest, place) -> left.add(place.offset()));
            assertThat(left).containsExactly((long) CHUNKS);
        }
    }
}
