package io.waybill.pkg.live;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.testkit.MemoryChunks;
import io.waybill.eventlog.testkit.SmallHeap;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ContentVerifierTest {
    private final MemoryChunks chunks = new MemoryChunks();
    private final Blob content = chunks.blob(new byte[] {1, 2, 3});
    private final Tree tree = chunks.tree(Stream.of(file("a")));

    /** Checks a manifest of nearly the largest size. */
    public static void main(String[] arguments) {
        ContentVerifierTest test = new ContentVerifierTest();
        Tree large = test.chunks.tree(
                IntStream.range(0, 290_000).mapToObj(number -> folder("x".repeat(200) + (1_000_000 + number))));
        test.contents(() -> 0).check(large).join();
        System.out.println((large.getManifest().getSize() >> 20) + " MiB");
    }

    private static TreeEntry folder(String path) {
        return new TreeEntry(path, Kind.FOLDER, false, Blobs.empty(), "", 0);
    }

    private TreeEntry file(String path) {
        return new TreeEntry(path, Kind.FILE, false, content, "", 0);
    }

    private ContentVerifier contents(LongSupplier nanos) {
        return new ContentVerifier(new SiteChunkRepository(chunks), Runnable::run, nanos);
    }

    @Test
    @Tag("interop")
    void aManifestLargerThanTheHeapIsChecked(@TempDir Path folder) throws IOException {
        assertThat(SmallHeap.run(ContentVerifierTest.class, folder)).matches("6\\d MiB");
    }

    @Test
    void aTreeIsTrustedForTwentySeconds() {
        AtomicLong now = new AtomicLong();
        ContentVerifier contents = contents(now::get);
        contents.check(tree).join();
        chunks.lose(content.getChunks().get(0));
        now.set(Duration.ofSeconds(19).toNanos());
        assertThat(contents.check(tree)).isCompleted();
        now.set(Duration.ofSeconds(21).toNanos());
        assertThatThrownBy(contents.check(tree)::join).hasMessageContaining("MissingChunk");
    }

    @Test
    void aChunkThatIsFreedDuringASlowCheckIsMissed() {
        AtomicLong readings = new AtomicLong();
        ContentVerifier contents = contents(() -> {
            if (readings.incrementAndGet() == 2) {
                chunks.lose(content.getChunks().get(0));
            }
            return readings.get() * Duration.ofSeconds(11).toNanos();
        });
        assertThatThrownBy(contents.check(tree)::join).hasMessageContaining("MissingChunk");
        assertThat(readings).hasValue(2);
    }

    @Test
    void aFolderIsKnownPastNamesThatSortBeforeItsFiles() {
        ContentVerifier contents = contents(() -> 0);
        assertThat(contents.check(chunks.tree(Stream.of(folder("a"), folder("a.b"), file("a.b/c"), file("a/d")))))
                .isCompleted();
        assertThatThrownBy(contents.check(chunks.tree(Stream.of(folder("a"), file("a.b"), file("a.b/c"))))::join)
                .hasMessageContaining("BadPath");
    }

    @Test
    void wrongCountsAndAnEmptyTreeAreRefused() {
        ContentVerifier contents = contents(() -> 0);
        assertThatThrownBy(contents.check(Tree.newBuilder(tree).setFiles(2).build())::join)
                .hasMessageContaining("counts");
        assertThatThrownBy(contents.check(chunks.tree(Stream.of()))::join).hasMessageContaining("empty");
    }
}
