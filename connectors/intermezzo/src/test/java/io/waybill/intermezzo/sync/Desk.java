package io.waybill.intermezzo.sync;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.CacheReplicator;
import io.waybill.intermezzo.cache.SandboxNode;
import io.waybill.intermezzo.catalog.CacheCatalog;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** A real folder with the agent's parts, whose rounds a test runs one by one. */
public final class Desk implements AutoCloseable {
    private final SandboxNode node;
    private final Path root;
    private final Random random;
    private final List<String> notes = new ArrayList<>();
    private SyncedFolder.Options options = new SyncedFolder.Options(List.of(), false, false);
    private CacheCatalog catalog;
    private CacheReplicator replicator;

    public Desk(SandboxNode node, Path root, long seed) {
        this.node = node;
        this.root = root;
        random = new Random(seed);
        restart();
    }

    public Path path(String path) {
        return root.resolve(path);
    }

    List<String> notes() {
        return notes;
    }

    String replica() {
        return catalog.replica();
    }

    Desk with(List<String> only, boolean allowMassDelete) {
        options = new SyncedFolder.Options(only, allowMassDelete, false);
        return restart();
    }

    /** Loses all that is not in the journal. */
    Desk restart() {
        close();
        return act(() -> {
            catalog = new CacheCatalog(SyncedFolder.stateOf(root), SandboxNode.FILESET, false, random);
            replicator = new CacheReplicator(
                    catalog,
                    new SyncedFolder(root, catalog, options, FolderWatcher.none(notes::add), notes::add),
                    notes::add);
        });
    }

    public Desk sync() {
        return sync(step -> {});
    }

    Desk sync(Consumer<String> hook) {
        return act(() -> replicator.round(node.connect(catalog.replica(), hook)));
    }

    /** Does something once, when the round has come to that step. */
    Desk syncWhile(String step, Action action) {
        AtomicBoolean done = new AtomicBoolean();
        sync(now -> {
            if (now.equals(step) && !done.getAndSet(true)) {
                act(action);
            }
        });
        assertThat(done).isTrue();
        return this;
    }

    /** As a power cut leaves a file whose times had reached the disk, and whose content had not. */
    Desk loseContent(String name) {
        return act(() -> {
            Files.write(path(name), new byte[0]);
            long id = catalog.index().tree().child(Inodes.ROOT, name).getId();
            Stamp stamp = FileStamps.of(path(name));
            stamp.setSize(catalog.index().stamp(id).getSize());
            catalog.index().setStamp(id, stamp);
            catalog.commit(true);
        });
    }

    Desk scanOffline() {
        return act(() -> replicator.round(null));
    }

    public Desk write(String path, String text) {
        return act(() -> {
            Files.createDirectories(path(path).getParent());
            Files.writeString(path(path), text);
        });
    }

    Desk chmod(String path, int mode) {
        return act(() -> FileModes.set(path(path), mode));
    }

    String modeOf(String path) throws IOException {
        return Integer.toOctalString(FileModes.of(path(path)));
    }

    Desk move(String from, String to) {
        return act(() -> Files.move(path(from), path(to), StandardCopyOption.ATOMIC_MOVE));
    }

    public Desk delete(String path) {
        return act(() -> FileOperations.delete(path(path)));
    }

    /** Each file's path and text, and each folder's path with a slash for text. */
    public Map<String, String> tree() {
        Map<String, String> found = new TreeMap<>();
        act(() -> {
            try (Stream<Path> all = Files.walk(root)) {
                for (Path file : all.filter(path -> !path.equals(root) && !path.startsWith(SyncedFolder.stateOf(root)))
                        .toList()) {
                    found.put(
                            root.relativize(file).toString(),
                            Files.isRegularFile(file, NOFOLLOW_LINKS) ? Files.readString(file, ISO_8859_1) : "/");
                }
            }
        });
        return found;
    }

    /** Something done to the disk. */
    interface Action {
        void run() throws IOException;
    }

    Desk act(Action action) {
        try {
            action.run();
            return this;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() {
        if (catalog != null) {
            act(catalog::close);
        }
    }
}
