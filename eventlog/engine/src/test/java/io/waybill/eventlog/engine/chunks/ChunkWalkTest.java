package io.waybill.eventlog.engine.chunks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.testkit.MemoryChunks;
import io.waybill.eventlog.testkit.SmallHeap;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ChunkWalkTest {
    private final MemoryChunks chunks = new MemoryChunks();
    private final Blob content = chunks.blob("content".getBytes(UTF_8));

    @TempDir
    Path scratch;

    /** Walks a manifest of nearly the largest size. */
    public static void main(String[] arguments) {
        ChunkWalkTest test = new ChunkWalkTest();
        test.scratch = Path.of(arguments[0]);
        Tree tree = test.chunks.tree(IntStream.range(0, 260_000)
                .mapToObj(number -> file("x".repeat(200) + (1_000_000 + number), test.content)));
        System.out.println((tree.getManifest().getSize() >> 20) + " MiB, "
                + test.walk(tree).containsAll(test.content.getChunks()));
    }

    private static TreeEntry file(String path, Blob content) {
        return new TreeEntry(path, Kind.FILE, false, content, "", 0);
    }

    private List<ChunkRef> walk(Object value) {
        List<ChunkRef> visited = new ArrayList<>();
        try (ChunkWalk walk = new ChunkWalk(chunks, scratch, visited::add)) {
            walk.walk(value);
        }
        return visited;
    }

    @Test
    @Tag("interop")
    void aManifestLargerThanTheHeapIsWalked() throws IOException {
        assertThat(SmallHeap.run(ChunkWalkTest.class, scratch)).matches("6\\d MiB, true");
    }

    @Test
    void whatAFolderOrALinkClaimsToHoldIsNotFollowed() {
        Blob absent = new Blob(9L, 1, List.of(Chunks.refOf(new byte[] {1})));
        Tree tree = chunks.tree(Stream.of(
                new TreeEntry("a", Kind.FOLDER, false, absent, "", 0),
                new TreeEntry("b", Kind.LINK, false, new Blob(-1L, 99, List.of()), "a", 0),
                file("c", content)));
        assertThat(walk(tree))
                .containsExactly(
                        tree.getManifest().getChunks().get(0),
                        content.getChunks().get(0));
    }

    @Test
    void aManifestThatAShipWouldRefuseKeepsItsContent() {
        Tree tree = chunks.tree(Stream.of(file("z", new Blob(5L, 0, List.of())), file("../a", content)));
        assertThat(walk(tree)).containsAll(content.getChunks());
    }

    @Test
    void bytesThatAreNoManifestAreKeptAndStopNothing() {
        Blob junk = chunks.blob("no manifest".getBytes(UTF_8));
        Tree tree = new Tree(junk.getChunks().get(0).getHash(), junk, 1L, 1L);
        assertThat(walk(List.of(tree, content))).containsAll(junk.getChunks()).containsAll(content.getChunks());
    }

    @Test
    void aLostManifestStopsTheWalkSinceWhatItNamesIsUnknown() {
        Tree tree = chunks.tree(Stream.of(file("a", content)));
        chunks.lose(tree.getManifest().getChunks().get(0));
        assertThatThrownBy(() -> walk(tree)).isInstanceOf(Fault.class).hasMessageContaining("missing");
    }
}
