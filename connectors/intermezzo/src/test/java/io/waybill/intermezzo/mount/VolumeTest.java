package io.waybill.intermezzo.mount;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.trees.Disk;
import io.waybill.fs.Inodes;
import io.waybill.intermezzo.cache.Access;
import io.waybill.intermezzo.cache.Catalog;
import io.waybill.intermezzo.cache.Doorbell;
import io.waybill.intermezzo.cache.Follower;
import io.waybill.intermezzo.cache.Replicator;
import io.waybill.intermezzo.cache.SandboxNode;
import io.waybill.intermezzo.cache.Upstream;
import io.waybill.intermezzo.sync.Desk;
import io.waybill.intermezzo.wire.Connection;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A mount's behaviour without the kernel. */
class VolumeTest {
    private static final int CACHE_BYTES = 100;

    @TempDir
    Path parent;

    private final SandboxNode node = new SandboxNode();
    private final List<String> requests = new ArrayList<>();
    private Desk desk;
    private Catalog catalog;
    private Replicator replicator;
    private Volume volume;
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
        assertThat(volume.list("dir")).extracting(Inode::getName).containsExactlyInAnyOrder("a", "b");
        assertThat(volume.stat("dir/a").getContent().getSize()).isEqualTo(60);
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
        write(volume.open("dir/a", true, false), "A".repeat(200));
        write(volume.create("dir/new", false), "N".repeat(200));
        online = true;
        read("dir/b");
        catalog.close();
        mount();
        round();
        assertThat(desk.sync().tree())
                .containsEntry("dir/a", "A".repeat(200))
                .containsEntry("dir/new", "N".repeat(200));
        assertThat(Disk.children(parent.resolve("cache/data")).stream()
                        .mapToLong(file -> file.toFile().length())
                        .sum())
                .isLessThanOrEqualTo(CACHE_BYTES);
    }

    @Test
    void withoutThePermitNothingIsWritten() {
        permitted = false;
        assertThatThrownBy(() -> volume.mkdir("new")).hasMessage("EROFS");
        assertThatThrownBy(() -> volume.open("dir/a", true, false)).hasMessage("EROFS");
    }

    @Test
    void aFileThatAnotherChangesOrDeletesWhileItIsOpenLosesNothing() throws IOException {
        long changed = volume.open("dir/a", true, true);
        long deleted = volume.open("far/c", true, true);
        desk.write("dir/a", "desk").delete("far").sync();
        round();
        volume.setModified("dir/a", 1);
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
        write(volume.create("dir/tmp", false), "saved");
        volume.rename("dir/tmp", "dir/a");
        volume.link("dir/b", "linked");
        round();
        assertThat(node.log()).endsWith("close dir/a", "link linked");
        assertThat(requests).doesNotContain("getFile");
    }

    @Test
    void aFileDeletedWhileItIsOpenIsOnlyDeleted() throws IOException {
        String hidden = "dir/.fuse_hidden0000000100000001";
        long handle = volume.open("dir/a", false, false);
        volume.rename("dir/a", hidden);
        round();
        assertThat(volume.stat(hidden).getContent().getSize()).isEqualTo(60);
        volume.release(handle);
        volume.remove(hidden, false);
        round();
        assertThat(node.log()).endsWith("create far/c", "unlink dir/a");
    }

    @Test
    void aNewPermitShowsWhatTheLastHolderWrote() throws IOException {
        read("dir/a");
        desk.write("dir/a", "desk").sync();
        Upstream upstream = node.connect(catalog.replica(), requests::add);
        // As a node does before it grants.
        new Follower(catalog).list(Inodes.ROOT, upstream);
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
    void callsFailAsOnAnyFileSystem() {
        assertThatThrownBy(() -> volume.remove("far", true)).hasMessage("ENOTEMPTY");
        assertThatThrownBy(() -> volume.rename("dir", "dir/inside")).hasMessage("EINVAL");
        assertThatThrownBy(() -> volume.rename("dir/a", "far")).hasMessage("EISDIR");
        assertThatThrownBy(() -> volume.mkdir("dir")).hasMessage("EEXIST");
        assertThatThrownBy(() -> volume.stat("dir/a/x")).hasMessage("ENOTDIR");
        assertThatThrownBy(() -> volume.mkdir(".waybill")).hasMessage("EPERM");
    }

    private void mount() throws IOException {
        catalog = new Catalog(parent.resolve("cache"), SandboxNode.FILESET, true, new Random(requests.size() + 2));
        Store store = new Store(catalog, CACHE_BYTES);
        replicator = new Replicator(catalog, store, requests::add);
        volume = new Volume(
                new Namespace(
                        catalog,
                        new Access() {
                            @Override
                            public Upstream upstream() {
                                if (!online) {
                                    throw Connection.LOST.exception("offline");
                                }
                                return node.connect(catalog.replica(), requests::add);
                            }

                            @Override
                            public boolean mayWrite() {
                                return permitted;
                            }
                        },
                        new Doorbell()),
                store);
    }

    private void round() throws IOException {
        replicator.round(node.connect(catalog.replica(), requests::add));
    }

    private String read(String path) throws IOException {
        long handle = volume.open(path, false, false);
        byte[] bytes = new byte[1000];
        int count = volume.file(handle).read(ByteBuffer.wrap(bytes), 0);
        volume.release(handle);
        return new String(bytes, 0, count, UTF_8);
    }

    private void write(long handle, String text) throws IOException {
        volume.write(handle, ByteBuffer.wrap(text.getBytes(UTF_8)), 0);
        volume.release(handle);
    }
}
