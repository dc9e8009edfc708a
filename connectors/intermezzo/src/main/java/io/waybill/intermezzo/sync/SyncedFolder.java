package io.waybill.intermezzo.sync;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.CacheAgent;
import io.waybill.intermezzo.cache.CacheObserver;
import io.waybill.intermezzo.cache.ChangeSignal;
import io.waybill.intermezzo.cache.FilesetCache;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.intermezzo.cache.Upstream;
import io.waybill.intermezzo.catalog.CacheCatalog;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/**
 * Keeps an ordinary folder in step with a fileset, a file tree that several machines share. The catalog, stored in
 * {@code .waybill}, has two trees: the mirror is the fileset as last read from the node, and the index is this folder.
 */
public final class SyncedFolder implements FilesetCache {
    /** The synced folder itself, or its catalog, has been removed or replaced. */
    public static final Problem FOLDER_GONE = new Problem("FolderGone", RefusalKind.CONFLICT);

    /** These prefixes mark deletions that are withheld as likely accidents: too many files, or a disk inside the folder. */
    public static final String MASS_DELETE = "MassDelete";

    static final String DISK_GONE = "DiskGone";

    /**
     * How a folder is synced.
     *
     * @param only the paths to sync, or none for all
     * @param watches false for a run that ends once it is in step
     */
    public record Options(List<String> only, boolean allowMassDelete, boolean watches) {}

    private final Path root;
    private final CacheCatalog catalog;
    private final FolderWatcher watcher;
    private final FolderScanner scanner;
    private final ModificationApplier applier;

    /** Caches the paths found to be folders, not links, since the last scan. A stale entry is safe: content is hash-checked. */
    private final Set<String> realFolders = ConcurrentHashMap.newKeySet();

    SyncedFolder(Path root, CacheCatalog catalog, Options options, FolderWatcher watcher, CacheObserver observer) {
        this.root = root;
        this.catalog = catalog;
        this.watcher = watcher;
        scanner = new FolderScanner(root, catalog, options, watcher, observer);
        applier = new ModificationApplier(root, catalog, watcher, observer);
    }

    /** Creates the folder if need be, and locks it until the agent is closed. */
    public static CacheAgent open(RemoteFileset remote, Path folder, Options options, CacheObserver observer)
            throws IOException {
        options.only().forEach(TreePaths::check);
        Path root = (Files.isDirectory(folder) ? folder : Files.createDirectories(folder)).toRealPath();
        CacheCatalog catalog = new CacheCatalog(stateOf(root), remote.fileset(), false, new SecureRandom());
        ChangeSignal signal = new ChangeSignal();
        FolderWatcher watcher =
                options.watches() ? FolderWatcher.start(signal, observer) : FolderWatcher.none(observer);
        return new CacheAgent(
                remote, catalog, new SyncedFolder(root, catalog, options, watcher, observer), signal, observer);
    }

    public static Path stateOf(Path folder) {
        return folder.resolve(Inodes.RESERVED);
    }

    @Override
    public void scan() throws IOException {
        if (!catalog.hasUnsent()) {
            scanner.lists.clear();
        }
        realFolders.clear();
        scanner.scan();
    }

    @Override
    public Optional<byte[]> findChunkList(ChunkRef ref) {
        return scanner.lists.find(ref);
    }

    @Override
    public boolean wantsScan() {
        return scanner.wantsAll();
    }

    @Override
    public void scanAgain() {
        scanner.scanAllNextTime();
    }

    @Override
    public Optional<Path> fileOf(Inode inode) {
        try {
            synchronized (catalog) {
                return Optional.of(
                        TreePaths.resolve(root, catalog.index().tree().pathOf(inode.getId()), realFolders));
            }
        } catch (IOException throughLink) {
            return Optional.empty();
        }
    }

    @Override
    public void applyRemoteChanges(Upstream upstream) throws IOException {
        List<Modification> records;
        synchronized (catalog) {
            if (!catalog.canApplyMirror()) {
                return;
            }
            records = FolderDiff.plan(catalog, scanner.scope()).stream()
                    .filter(record -> !scanner.isPaused() || changesScope(record))
                    .filter(record -> !isWithheld(Inodes.idOf(record)))
                    .toList();
        }
        records = FolderDeletionFilter.skipNonEmptyFolders(records, root, catalog);
        // The mirror is forced to disk before files change, or a scan after a crash would take those changes for local
        // edits.
        catalog.commit(/* force= */ !records.isEmpty());
        if (!applier.apply(records, upstream) || records.stream().anyMatch(SyncedFolder::changesScope)) {
            scanner.scanAllNextTime();
        }
    }

    @Override
    public List<String> problems() {
        return Stream.concat(scanner.problems().stream(), applier.problems().stream())
                .distinct()
                .toList();
    }

    @Override
    public void close() throws IOException {
        watcher.close();
    }

    /** Whether an inode is within a withheld deletion. Such a file cannot be changed here, and need not be fetched. */
    private boolean isWithheld(long id) {
        return !scanner.withheldIds().isEmpty()
                && Stream.of(catalog.index().tree(), catalog.mirror().tree())
                        .flatMap(tree -> requireNonNullElse(tree.ancestry(id), List.<Inode>of()).stream())
                        .anyMatch(inode -> scanner.withheldIds().contains(inode.getId()));
    }

    private static boolean changesScope(Modification record) {
        return requireNonNullElse(record.getAfter(), record.getBefore())
                .getName()
                .equals(SyncScope.IGNORE_FILE);
    }
}
