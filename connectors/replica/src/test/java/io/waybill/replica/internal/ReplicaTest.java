package io.waybill.replica.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.Order;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.avro.pkg.Step;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.testkit.MemoryChunks;
import io.waybill.eventlog.testkit.SmallHeap;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReplicaTest {
    private static final String NAME = "tools/cc";

    private final MemoryChunks chunks = new MemoryChunks();
    private final ChunkRepository repository = new SiteChunkRepository(chunks);

    @TempDir
    Path root;

    /** A node whose entry and orders the test sets. */
    private final class Site implements ReplicaSource {
        private final BlockingQueue<Order> orders = new LinkedBlockingQueue<>();
        private final BlockingQueue<OrderDone> reports = new LinkedBlockingQueue<>();
        private volatile EntryInfo entry;

        void stand(int current, int pending) {
            entry = new EntryInfo(
                    NAME, null, null, 0, "here", 1L, current, 9, pending, null, Instant.EPOCH, version(current));
        }

        /** Returns the error. */
        String commit(int number, int said) throws InterruptedException {
            Order order = new Order();
            order.setStep(Step.COMMIT);
            order.setName(NAME);
            order.setContent(version(number));
            order.setVersion(said);
            orders.add(order);
            return reports.take().getOutcome().getError();
        }

        @Override
        public Orders poll(Poll poll) {
            try {
                return new Orders("", List.of(orders.take()));
            } catch (InterruptedException closed) {
                return new Orders("", List.of());
            }
        }

        @Override
        public void report(OrderDone done) {
            reports.add(done);
        }

        @Override
        public Optional<EntryInfo> entry(String name) {
            return Optional.of(entry);
        }

        @Override
        public EntryList entries(String after) {
            return new EntryList(List.of(entry), null);
        }

        @Override
        public ChunkRepository repository(Path partial) {
            return repository;
        }
    }

    /** Builds a tree whose manifest has nearly the largest size, and a second one from it. */
    public static void main(String[] arguments) throws IOException {
        ReplicaTest test = new ReplicaTest();
        try (ReplicaFolder folder = new ReplicaFolder(Path.of(arguments[0]), partial -> test.repository)) {
            Tree large = test.chunks.tree(IntStream.range(10_000, 26_000)
                    .mapToObj(number ->
                            new TreeEntry("l" + number, Kind.LINK, false, Blobs.empty(), "t".repeat(4000), 0)));
            folder.commit(NAME, large);
            int links = FileOperations.children(Path.of(arguments[0], NAME)).size();
            folder.commit(NAME, test.version(2));
            System.out.println((large.getManifest().getSize() >> 20) + " MiB, " + links);
        }
    }

    private TreeEntry file(String path, String text) {
        return new TreeEntry(path, Kind.FILE, false, chunks.blob(text.getBytes(UTF_8)), "", 0);
    }

    private Tree version(int number) {
        return chunks.tree(Stream.of(file("file", "version " + number)));
    }

    @Test
    void whatAReplicaKeepsBesideItsTreesIsPrivate() throws IOException {
        try (ReplicaFolder folder = new ReplicaFolder(root, partial -> repository)) {
            folder.commit(NAME, version(2));
        }
        assertThat(FileModes.of(root.resolve(NAME).toRealPath().resolveSibling(TreeBuilder.MANIFEST)))
                .isEqualTo(0600);
        assertThat(FileModes.of(root.resolve(".waybill/partial"))).isEqualTo(0700);
        assertThat(FileModes.of(root.resolve(".waybill/unfinished"))).isEqualTo(0700);
    }

    @Test
    void anOrderThatComesAfterItsCommitIsOverSwitchesNothing() throws Exception {
        Site site = new Site();
        Path file = root.resolve(NAME).resolve("file");
        try (Replica replica = new Replica("r", root, site, Duration.ofHours(1), problem -> {})) {
            site.stand(2, 3);
            replica.start();
            assertThat(site.commit(3, 3)).isNull();
            assertThat(site.commit(2, 2)).isEqualTo("StaleVersion");
            assertThat(file).hasContent("version 3");

            site.stand(3, 0);
            assertThat(site.commit(2, 0)).isEqualTo("StaleVersion");
            assertThat(site.commit(3, 3)).isNull();
            assertThat(file).hasContent("version 3");

            site.stand(3, 4);
            assertThat(site.commit(4, 0)).isNull();
            assertThat(file).hasContent("version 4");
        }
    }

    @Test
    void anOldTreeFromTheFutureGoesAfterItsRetention() throws IOException {
        try (ReplicaFolder folder = new ReplicaFolder(root, partial -> repository)) {
            folder.commit(NAME, version(2));
            Path old = root.resolve(NAME).toRealPath().getParent();
            folder.commit(NAME, version(3));
            Files.setLastModifiedTime(old, FileTime.from(Instant.now().plus(Duration.ofDays(365))));
            folder.sweep(NAME, Duration.ofHours(1));
            assertThat(old).exists();
            await().untilAsserted(() -> {
                folder.sweep(NAME, Duration.ofMillis(1));
                assertThat(old).doesNotExist();
            });
        }
    }

    @Test
    void onlyFilesThatAreUnchangedInBothPlacesAreShared() throws IOException {
        try (ReplicaFolder folder = new ReplicaFolder(root, partial -> repository)) {
            folder.commit(NAME, chunks.tree(Stream.of(file("a", "1"), file("c", "2"), file("d", "3"), file("e", "4"))));
            Path old = root.resolve(NAME).toRealPath();
            Files.writeString(old.resolve("e"), "edited");
            folder.commit(NAME, chunks.tree(Stream.of(file("b", "1"), file("c", "2"), file("d", "5"), file("e", "4"))));
            Path now = root.resolve(NAME);
            assertThat(Files.isSameFile(old.resolve("c"), now.resolve("c"))).isTrue();
            assertThat(FileOperations.children(now)).map(Files::readString).containsExactly("1", "2", "5", "4");
        }
    }

    @Test
    @Tag("interop")
    void aManifestLargerThanTheHeapIsBuilt() throws IOException {
        assertThat(SmallHeap.run(ReplicaTest.class, root)).matches("6\\d MiB, 16000");
    }
}
