package io.waybill.intermezzo.sync;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.SandboxNode;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.InodeTree;
import io.waybill.intermezzo.catalog.ModificationPlanner;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Moves can nest folders far deeper than a path can name, or a stack can follow. */
class DeepTreeTest {
    private static final int DEPTH = 20_000;
    private static final List<Inode> NESTED = LongStream.rangeClosed(1, DEPTH)
            .mapToObj(id -> new Inode(id, id - 1, "d", Kind.FOLDER, false, 0L, Blobs.empty(), "", null))
            .toList();

    @TempDir
    Path folder;

    @Test
    void itIsDeletedFromTheBottomUp() {
        Map<Long, ModificationPlanner.Change> changes = new HashMap<>();
        NESTED.forEach(inode -> changes.put(inode.getId(), new ModificationPlanner.Change(inode, null)));
        List<Modification> records = ModificationPlanner.plan(changes, new InodeTree());
        assertThat(records.stream().map(Inodes::idOf).toList())
                .isEqualTo(LongStream.range(0, DEPTH)
                        .mapToObj(above -> DEPTH - above)
                        .toList());
    }

    @Test
    void aScopeIsTestedAtItsBottom() {
        InodeTree tree = new InodeTree();
        NESTED.forEach(inode -> tree.set(inode.getId(), inode));
        assertThat(SyncScope.of(List.of("d")).inodeFilter(tree).test(NESTED.get(DEPTH - 1)))
                .isTrue();
        assertThat(SyncScope.of(List.of("e")).inodeFilter(tree).test(NESTED.get(DEPTH - 1)))
                .isFalse();
    }

    @Test
    void aScanFindsThatAllOfItHasGone() throws IOException {
        try (CacheCatalog catalog = open()) {
            NESTED.forEach(inode -> catalog.index().set(inode.getId(), inode));
            scan(catalog);
            assertThat(catalog.index().unsent()).hasSize(DEPTH);
        }
    }

    @Test
    void itTakesTheIdsThatTheFilesetHasForIt() throws IOException {
        try (CacheCatalog catalog = open()) {
            for (Inode inode : NESTED) {
                long theirs = inode.getId() + DEPTH;
                long parent = inode.getId() == 1 ? Inodes.ROOT : theirs - 1;
                catalog.index().set(inode.getId(), inode);
                catalog.mirror().tree().set(theirs, Inodes.moved(Inodes.withId(inode, theirs), parent, "d"));
            }
            assertThat(FolderDiff.plan(catalog, SyncScope.of(List.of()))).isEmpty();
        }
    }

    @Test
    void theDeepestThatADiskCanNameIsScanned() throws IOException {
        try (CacheCatalog catalog = open()) {
            Files.createDirectories(folder.resolve("d/".repeat(1950)));
            scan(catalog);
            assertThat(catalog.index().unsent()).hasSize(1950);
        } finally {
            // The test framework takes minutes over it.
            FileOperations.delete(folder.resolve("d"));
        }
    }

    private void scan(CacheCatalog catalog) throws IOException {
        SyncedFolder.Options options = new SyncedFolder.Options(List.of(), false, false);
        new SyncedFolder(folder, catalog, options, FolderWatcher.none(note -> {}), note -> {}).scan();
    }

    private CacheCatalog open() throws IOException {
        return new CacheCatalog(SyncedFolder.stateOf(folder), SandboxNode.FILESET, false, new Random(1));
    }
}
