package io.waybill.eventlog.trees;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Blob;
import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkPipeline;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.testkit.MemoryChunks;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ChunkFetcherTest {
    private final MemoryChunks there = new MemoryChunks();
    private final MemoryChunks here = new MemoryChunks();
    private final List<ChunkRef> asked = new ArrayList<>();

    private CompletableFuture<?> fetch(Object value, UnaryOperator<Chunk> line) {
        return new ChunkFetcher(
                        new SiteChunkRepository(here),
                        Runnable::run,
                        ChunkPipeline.Pace.of(null),
                        new ConcurrentHashMap<>(),
                        chunks -> {
                            asked.addAll(chunks);
                            return completedFuture(chunks.stream()
                                    .map(there::getPacked)
                                    .map(line)
                                    .toList());
                        })
                .fetch(value);
    }

    private static byte[] noise(int seed, int length) {
        byte[] bytes = new byte[length];
        new Random(seed).nextBytes(bytes);
        return bytes;
    }

    /** It has files of every depth, and more of them than one batch takes. */
    private Tree tree(int seedOfFirst) {
        return there.tree(IntStream.range(0, 2500)
                .mapToObj(at -> new TreeEntry(
                        "file%04d".formatted(at),
                        Kind.FILE,
                        false,
                        there.blob(noise(at == 0 ? seedOfFirst : at, at == 1200 ? 3_000_000 : 20)),
                        "",
                        0)));
    }

    @Test
    void allThatATreeNamesIsFetchedOnceAndItsNextVersionCostsOnlyItsChanges() {
        Tree tree = tree(0);
        fetch(List.of(tree, tree), chunk -> chunk).join();

        assertThat(asked).doesNotHaveDuplicates();
        assertThat(new ManifestReader(ManifestReader.open(tree, new SiteChunkRepository(here))).contents())
                .hasSize(2500)
                .allSatisfy(blob -> assertThat(
                                Blobs.open(blob, new SiteChunkRepository(here)).readAllBytes())
                        .hasSize((int) blob.getSize()));

        asked.clear();
        fetch(tree(-1), chunk -> chunk).join();
        assertThat(asked).hasSize(2);
    }

    @Test
    void otherBytesThanThoseAskedForFailTheFetch() {
        assertThatThrownBy(() -> fetch(there.blob(noise(1, 100)), chunk -> Chunks.pack(noise(2, 100)))
                        .join())
                .hasMessageContaining("not the ones asked for");
    }

    @Test
    void aBlobThatNamesMoreThanItsSizeIsRefusedBeforeItsContentIsFetched() {
        Blob whole = there.blob(noise(1, 3_000_000));

        assertThatThrownBy(() -> fetch(new Blob(100L, whole.getDepth(), whole.getChunks()), chunk -> chunk)
                        .join())
                .hasMessageContaining("do not add up");
        assertThat(asked).isEqualTo(whole.getChunks());
    }
}
