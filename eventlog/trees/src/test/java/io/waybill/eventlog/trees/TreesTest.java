package io.waybill.eventlog.trees;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Kind;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.chunks.BlobDownloader;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.ChunkUploader;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TreesTest {

    private final Map<ChunkRef, byte[]> stored = new ConcurrentHashMap<>();
    private final ChunkRepository repository = new ChunkRepository() {
        @Override
        public List<ChunkRef> missing(List<ChunkRef> chunks) {
            return chunks.stream().filter(chunk -> !stored.containsKey(chunk)).toList();
        }

        @Override
        public List<byte[]> read(List<ChunkRef> chunks) {
            return chunks.stream().map(stored::get).toList();
        }

        @Override
        public void write(List<byte[]> chunks) {
            chunks.forEach(chunk -> stored.put(Chunks.refOf(chunk), chunk));
        }
    };

    private static TreeEntry entry(String path, Kind kind) {
        return new TreeEntry(path, kind, false, Blobs.empty(), kind == Kind.LINK ? "/etc" : "", 0);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 16_384, 16_385, 1_200_000, 40_000_000})
    void aBlobComesBackWholeAndAnInsertionCostsLittle(int size) throws IOException {
        byte[] bytes = new byte[size + 1];
        new Random(size).nextBytes(bytes);
        ChunkUploader first = new ChunkUploader(repository, count -> {});
        Blob blob = Blobs.cut(new ByteArrayInputStream(bytes, 1, size), first);
        first.finish();
        ByteArrayOutputStream copy = new ByteArrayOutputStream();
        new BlobDownloader(repository, new LocalChunkIndex(), List.of(blob), count -> {}).copyNext(blob, copy);
        assertThat(Arrays.equals(copy.toByteArray(), 0, copy.size(), bytes, 1, size + 1))
                .isTrue();
        ChunkUploader second = new ChunkUploader(repository, count -> {});
        Blobs.cut(new ByteArrayInputStream(bytes), second);
        second.finish();
        assertThat(second.sent()).isBetween(1L, 400_000L);
    }

    @ParameterizedTest
    @ValueSource(strings = {"..", "../x", "/etc/x", "a/../../x", "a//x", "link/x", "absent/x", "a", "m\0"})
    void aManifestThatCouldLeadOutOfItsFolderIsRefused(String path) {
        List<TreeEntry> entries = Stream.of(entry("a", Kind.FOLDER), entry("link", Kind.LINK), entry(path, Kind.FILE))
                .sorted(Comparator.comparing(TreeEntry::getPath))
                .toList();
        assertThatThrownBy(() -> Manifest.of(entries)).hasMessageContaining("BadPath");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "fol", "folder ", "folder x", "\0\0\0\0\0\0\0\0\0"})
    void aStampThatIsCutOrGarbledIsCalledDamaged(String text, @TempDir Path own) throws IOException {
        Files.writeString(own.resolve("format"), text);
        assertThatThrownBy(() -> FileOperations.claim(own, "folder", "2"))
                .hasMessageContaining("format: it is damaged");
        Files.delete(own.resolve("format"));
        FileOperations.claim(own, "folder", "2").close();
        assertThat(own.resolve("format")).hasContent("folder 2");
    }

    @Test
    void anUpdateReplacesALinkAndNeverWritesThroughIt(@TempDir Path root, @TempDir Path outside) throws IOException {
        Files.createSymbolicLink(root.resolve("a"), outside);
        Manifest wanted = Manifest.of(List.of(entry("a", Kind.FOLDER), entry("a/x", Kind.FILE)));
        TreeUpdate.apply(
                root,
                TreeScanner.scan(root, new LocalChunkIndex()::indexingSink, file -> {}),
                wanted,
                repository,
                new LocalChunkIndex(),
                count -> {});
        assertThat(outside).isEmptyDirectory();
        assertThat(TreeScanner.scan(root, new LocalChunkIndex()::indexingSink, file -> {})
                        .entries())
                .isEqualTo(wanted.entries());
    }

    @Test
    void aFileThatChangesWhileItIsReadIsNotPublished(@TempDir Path root) throws IOException {
        Path file = Files.writeString(root.resolve("a"), "one");
        assertThatThrownBy(() -> TreeScanner.cut(
                        file,
                        FileOperations.attributes(file),
                        (name, chunk, offset) ->
                                assertThat(file.toFile().setLastModified(1)).isTrue()))
                .hasMessageContaining("changed while");
    }

    @Test
    void anUpdateThatIsCutAgainAndAgainFetchesEachChunkOnceAndLeavesNothing(@TempDir Path source, @TempDir Path root)
            throws IOException {
        byte[] bytes = new byte[20_000_000];
        new Random(1).nextBytes(bytes);
        Files.write(source.resolve("photo"), bytes);
        ChunkUploader uploader = new ChunkUploader(repository, count -> {});
        Manifest wanted = TreeScanner.scan(source, file -> uploader, file -> {});
        uploader.finish();
        List<ChunkRef> fetched = new ArrayList<>();
        int tries = 0;
        for (boolean done = false; !done; tries++) {
            int before = fetched.size();
            ChunkSource flapping = chunks -> {
                if (chunks.get(0).getSize() > 16_000 && fetched.size() > before) {
                    throw new IllegalStateException("the line is down");
                }
                chunks.stream().filter(chunk -> chunk.getSize() > 16_000).forEach(fetched::add);
                return repository.read(chunks);
            };
            done = catchThrowable(() -> TreeUpdate.apply(
                            root,
                            TreeScanner.scan(root, new LocalChunkIndex()::indexingSink, file -> {}),
                            wanted,
                            flapping,
                            new LocalChunkIndex(),
                            count -> {}))
                    == null;
            assertThat(tries).isLessThan(20);
        }
        assertThat(tries).isGreaterThan(3);
        assertThat(fetched).doesNotHaveDuplicates();
        assertThat(FileOperations.children(root)).containsExactly(root.resolve("photo"));
        assertThat(Files.mismatch(root.resolve("photo"), source.resolve("photo")))
                .isEqualTo(-1);
    }
}
