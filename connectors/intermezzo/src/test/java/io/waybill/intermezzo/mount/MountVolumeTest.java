package io.waybill.intermezzo.mount;

import static io.waybill.eventlog.trees.TreePaths.nameOf;
import static io.waybill.eventlog.trees.TreePaths.parentOf;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.CacheReplicator;
import io.waybill.intermezzo.cache.ChangeSignal;
import io.waybill.intermezzo.cache.LogFollower;
import io.waybill.intermezzo.cache.NodeAccess;
import io.waybill.intermezzo.cache.SandboxNode;
import io.waybill.intermezzo.cache.Upstream;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.sync.Desk;
import io.waybill.intermezzo.wire.PacketConnection;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A mount's behaviour without the kernel. */
class MountVolumeTest {
    private static final int CACHE_BYTES = 100;

    @TempDir
    Path parent;

    private final SandboxNode node = new SandboxNode();
    private final List<String> requests = new ArrayList<>();
    private Desk desk;
    private CacheCatalog catalog;
    private CacheReplicator replicator;
    private MountVolume volume;
    private boolean online = true;
    private boolean permitted = true;

    @BeforeEach
    void open() throws IOException {
        desk = new Desk(node, parent.resolve("desk"), 1)
                .write("dir/a", "a".repeat(60))
                .write("dir/b", "b".repeat(60))
                .write("far/c", "c")
                .sync();
        mount();
        round();
        requests.clear();
    }

    @AfterEach
    void close() throws IOException {
        desk.close();
        catalog.close();
    }

    @Test
    void namesComeOnFirstListingAndContentOnFirstOpen() throws IOException {
        assertThat(volume.list(at("dir")))
                .extracting(MountNamespace.Entry::name)
                .containsExactlyInAnyOrder(".", "..", "a", "b");
        assertThat(stat("dir/a").size()).isEqualTo(60);
        assertThat(requests).containsExactly("getDir");
        assertThat(List.of(read("dir/a"), read("dir/a"))).containsOnly("a".repeat(60));
        assertThat(requests).containsExactly("getDir", "getFile");
    }

    @Test
    void offlineWorkOutlivesEvictionAndACrash() throws IOException {
        read("dir/a");
        online = false;
        assertThat(read("dir/a")).hasSize(60);
        assertThatThrownBy(() -> read("dir/b")).hasMessageStartingWith("ConnectionLost");
        write(volume.open(at("dir/a"), true, false), "A".repeat(200));
        write(create("dir/new"), "N".repeat(200));
        online = true;
        read("dir/b");
        catalog.close();
        mount();
        round();
        assertThat(desk.sync().tree())
                .containsEntry("dir/a", "A".repeat(200))
                .containsEntry("dir/new", "N".repeat(200));
        assertThat(FileOperations.children(parent.resolve("cache/data")).stream()
                        .mapToLong(file -> file.toFile().length())
                        .sum())
                .isLessThanOrEqualTo(CACHE_BYTES);
    }

    @Test
    void withoutThePermitNothingIsWritten() throws IOException {
        volume.open(at("far/c"), true, false);
        permitted = false;
        assertThatThrownBy(() -> volume.change(at("far/c"), new AttributeChange(null, null, null, 0L, null, null)))
                .hasMessage("EROFS");
        assertThatThrownBy(() -> mkdir("new")).hasMessage("EROFS");
        assertThatThrownBy(() -> volume.open(at("dir/a"), true, false)).hasMessage("EROFS");
    }

    @Test
    void aFileThatAnotherChangesOrDeletesWhileItIsOpenLosesNothing() throws IOException {
        long changed = volume.open(at("dir/a"), true, true);
        long deleted = volume.open(at("far/c"), true, true);
        desk.write("dir/a", "desk").delete("far").sync();
        round();
        volume.change(at("dir/a"), new AttributeChange(null, null, null, null, null, 1L));
        round();
        write(changed, "mount");
        write(deleted, "saved");
        round();
        assertThat(desk.sync().tree())
                .containsEntry("dir/a", "desk")
                .containsValue("mount")
                .containsEntry("c", "saved");
        assertThat(read("dir/a")).isEqualTo("desk");
    }

    @Test
    void aSaveByRenameIsOneUpdateAndALinkFetchesNothing() throws IOException {
        write(create("dir/tmp"), "saved");
        rename("dir/tmp", "dir/a");
        volume.link(at("dir/b"), Inodes.ROOT, "linked");
        round();
        assertThat(node.log()).endsWith("close dir/a", "link linked");
        assertThat(requests).doesNotContain("getFile");
    }

    @Test
    void aFileDeletedWhileItIsOpenIsOnlyDeleted() throws IOException {
        long number = at("dir/a");
        long handle = volume.open(number, true, false);
        remove("dir/a", false);
        round();
        assertThat(volume.change(number, chmod(0600)))
                .extracting(InodeStatus::size, InodeStatus::links, InodeStatus::mode)
                .containsExactly(60L, 0, 0600);
        write(handle, "lost");
        round();
        assertThat(node.log()).endsWith("create far/c", "unlink dir/a");
    }

    @Test
    void aSaveThatMovesTheOldFileAsideIsAnUpdateAndKeepsInodeNumbers() throws IOException {
        long old = at("dir/a");
        write(create("dir/tmp"), "saved");
        round();
        long fresh = at("dir/tmp");
        rename("dir/a", "dir/a~");
        rename("dir/tmp", "dir/a");
        round();
        assertThat(node.log()).endsWith("close dir/a", "create dir/a~", "unlink dir/tmp");
        assertThat(List.of(at("dir/a"), at("dir/a~"))).containsExactly(fresh, old);
        assertThat(desk.sync().tree()).containsEntry("dir/a", "saved").containsEntry("dir/a~", "a".repeat(60));
    }

    @Test
    void whatIsOpenStaysOneVersion() throws IOException {
        long number = at("dir/a");
        long handle = volume.open(number, false, false);
        desk.write("dir/a", "new").sync();
        round();
        assertThat(read("dir/a")).isEqualTo("new");
        assertThat(volume.stat(number).size()).isEqualTo(60);
        assertThat(volume.file(handle).read(ByteBuffer.allocate(100), 0).position())
                .isEqualTo(60);
        volume.release(handle);
        assertThatThrownBy(() -> volume.stat(number)).hasMessage("ESTALE");
    }

    @Test
    void hardLinksAreOneFileUntilAnotherReplicaChangesOne() throws IOException {
        volume.link(at("far/c"), Inodes.ROOT, "again");
        write(volume.open(at("again"), true, false), "both");
        volume.change(at("again"), chmod(0600));
        round();
        catalog.close();
        mount();
        assertThat(stat("far/c"))
                .extracting(InodeStatus::number, InodeStatus::links, InodeStatus::mode)
                .containsExactly(at("again"), 2, 0600);
        assertThat(desk.sync().tree()).containsEntry("again", "both").containsEntry("far/c", "both");
        assertThat(FileModes.of(desk.path("far/c"))).isEqualTo(0600);

        desk.write("again", "parted").sync();
        round();
        assertThat(List.of(read("again"), read("far/c"))).containsExactly("parted", "both");
        assertThat(stat("far/c").links()).isOne();
    }

    @Test
    void aFoldersTimeAndLinksFollowWhatIsInIt() throws IOException {
        volume.list(at("dir"));
        long before = stat("dir").modifiedNanos();
        desk.write("dir/sub/new", "n").sync();
        round();
        assertThat(stat("dir").modifiedNanos()).isGreaterThan(before);
        assertThat(stat("dir").links()).isEqualTo(3);
    }

    @Test
    void aNewPermitShowsWhatTheLastHolderWrote() throws IOException {
        read("dir/a");
        desk.write("dir/a", "desk").sync();
        Upstream upstream = node.connect(catalog.replica(), requests::add);
        // As a node does before it grants.
        new LogFollower(catalog).list(Inodes.ROOT, upstream);
        replicator.permit(upstream);
        assertThat(read("dir/a")).isEqualTo("desk");
    }

    @Test
    void aNodeWithAnotherHistoryGetsWhatIsCached() throws IOException {
        read("dir/a");
        SandboxNode restored = new SandboxNode();
        assertThatThrownBy(() -> replicator.round(restored.connect(catalog.replica(), requests::add)))
                .hasMessageStartingWith("Diverged");
        replicator.round(restored.connect(catalog.replica(), requests::add));
        assertThat(restored.log()).containsExactly("mkdir dir", "mkdir far", "create dir/a");
    }

    @Test
    void noUnsentContentIsLostWhereverTheJournalIsDamaged() throws IOException {
        mkdir("made");
        List<String> texts = List.of("first", "second", "third");
        for (String text : texts) {
            write(create("made/" + text), text);
        }
        catalog.close();
        Path whole = Files.move(parent.resolve("cache"), parent.resolve("whole"));
        byte[] journal = Files.readAllBytes(whole.resolve("journal"));
        for (int at = 0; at < journal.length; at += 23) {
            Path cache = parent.resolve("cache");
            FileOperations.delete(cache);
            Files.createDirectories(cache.resolve("data"));
            for (Path file : FileOperations.children(whole.resolve("data"))) {
                Files.copy(file, cache.resolve("data").resolve(file.getFileName()));
            }
            byte[] damaged = journal.clone();
            damaged[at] ^= 0x10;
            Files.write(cache.resolve("journal"), damaged);
            requests.clear();
            mount();
            SandboxNode fresh = new SandboxNode();
            replicator.round(fresh.connect(catalog.replica(), step -> {}));
            catalog.close();

            assertThat(requests).as("byte %d", at).anyMatch(note -> note.contains("journal is damaged"));
            assertThat(cache.resolve("damaged-1/journal")).hasBinaryContent(damaged);
            try (Desk other = new Desk(fresh, parent.resolve("other" + at), at)) {
                List<String> kept = new ArrayList<>(other.sync().tree().values());
                kept.retainAll(texts);
                assertThat(kept).as("byte %d", at).hasSizeGreaterThanOrEqualTo(2);
                for (Path file : FileOperations.children(cache.resolve("damaged-1/content"))) {
                    kept.add(Files.readString(file));
                }
                assertThat(kept).as("byte %d", at).containsAll(texts);
            }
        }
    }

    @Test
    void aPathCanBeLookedUpAtAnyDepthButMadeOnlyWithinTheLimit() {
        for (long id = 2; id <= 10_001; id++) {
            catalog.index()
                    .set(id, new Inode(id, id == 2 ? 0 : id - 1, "d", Kind.FOLDER, false, 0L, Blobs.empty(), "", null));
            catalog.mirror().list(id);
        }
        assertThat(stat("d/".repeat(9_999) + "d").number()).isEqualTo(10_001);
        assertThatThrownBy(() -> mkdir("d/".repeat(2048) + "e")).hasMessage("ENAMETOOLONG");
    }

    @Test
    void callsFailAsOnAnyFileSystem() {
        assertThatThrownBy(() -> remove("far", true)).hasMessage("ENOTEMPTY");
        assertThatThrownBy(() -> rename("dir", "dir/inside")).hasMessage("EINVAL");
        assertThatThrownBy(() -> rename("dir/a", "far")).hasMessage("EISDIR");
        assertThatThrownBy(() -> mkdir("dir")).hasMessage("EEXIST");
        assertThatThrownBy(() -> stat("dir/a/x")).hasMessage("ENOTDIR");
        assertThatThrownBy(() -> mkdir(".waybill")).hasMessage("EPERM");
    }

    @Test
    void damagedContentIsFetchedAgain() throws IOException {
        read("dir/a");
        catalog.close();
        Files.writeString(FileOperations.children(parent.resolve("cache/data")).get(0), "x".repeat(60));
        mount();
        assertThat(read("dir/a")).isEqualTo("a".repeat(60));
    }

    @Test
    void onAFullNodeDeletionsGoOutAndNewNamesComeIn() throws IOException {
        write(create("dir/upload"), "u");
        remove("dir/a", false);
        desk.write("dir/news", "n").sync();
        node.setFull(true);
        round();
        assertThat(List.of(read("dir/news"), read("dir/upload"))).containsExactly("n", "u");
        assertThat(node.log()).endsWith("unlink dir/a");
    }

    @Test
    void aRenameMakesNoPathTooLong() throws IOException {
        String path = "far";
        for (int depth = 0; depth < 16; depth++) {
            path += "/" + "d".repeat(254);
            mkdir(path);
        }
        assertThatThrownBy(() -> rename("far", "f".repeat(17))).hasMessage("ENAMETOOLONG");
        rename("far", "f".repeat(16));
    }

    private void mount() throws IOException {
        catalog = new CacheCatalog(parent.resolve("cache"), SandboxNode.FILESET, true, new Random(requests.size() + 2));
        MountStore store = new MountStore(catalog, CACHE_BYTES);
        replicator = new CacheReplicator(catalog, store, requests::add);
        volume = new MountVolume(
                new MountNamespace(
                        catalog,
                        new NodeAccess() {
                            @Override
                            public Upstream upstream() {
                                if (!online) {
                                    throw PacketConnection.LOST.exception("offline");
                                }
                                return node.connect(catalog.replica(), requests::add);
                            }

                            @Override
                            public boolean mayWrite() {
                                return permitted;
                            }
                        },
                        new ChangeSignal()),
                store);
    }

    private static AttributeChange chmod(int mode) {
        return new AttributeChange(mode, null, null, null, null, null);
    }

    private long at(String path) {
        long number = Inodes.ROOT;
        for (String name : path.isEmpty() ? new String[0] : path.split("/", -1)) {
            number = volume.lookup(number, name).number();
        }
        return number;
    }

    private InodeStatus stat(String path) {
        return volume.stat(at(path));
    }

    private long create(String path) throws IOException {
        return volume.open(
                volume.create(at(parentOf(path)), nameOf(path), Kind.FILE, 0644).number(), true, false);
    }

    private void mkdir(String path) throws IOException {
        volume.create(at(parentOf(path)), nameOf(path), Kind.FOLDER, 0755);
    }

    private void remove(String path, boolean folder) throws IOException {
        volume.remove(at(parentOf(path)), nameOf(path), folder);
    }

    private void rename(String from, String to) throws IOException {
        volume.rename(at(parentOf(from)), nameOf(from), at(parentOf(to)), nameOf(to), true);
    }

    private void round() throws IOException {
        replicator.round(node.connect(catalog.replica(), requests::add));
    }

    private String read(String path) throws IOException {
        long handle = volume.open(at(path), false, false);
        byte[] bytes = new byte[1000];
        int count = volume.file(handle).read(ByteBuffer.wrap(bytes), 0).position();
        volume.release(handle);
        return new String(bytes, 0, count, UTF_8);
    }

    private void write(long handle, String text) throws IOException {
        volume.write(handle, ByteBuffer.wrap(text.getBytes(UTF_8)), 0);
        volume.release(handle);
    }
}
