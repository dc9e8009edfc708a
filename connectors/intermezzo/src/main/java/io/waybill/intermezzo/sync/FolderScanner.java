package io.waybill.intermezzo.sync;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.CacheObserver;
import io.waybill.intermezzo.catalog.CacheCatalog;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Runs the scans of a synced folder, either of the subfolders that the watcher names or of the whole tree. */
final class FolderScanner {
    private static final int MAX_LISTINGS = 5;
    /** No event reports a write through mmap, so a full scan is repeated after this many times the duration of a listing. */
    private static final int RESCAN_FACTOR = 50;

    private static final Duration SOONEST_RESCAN = Duration.ofSeconds(5);
    private static final Duration LATEST_RESCAN = Duration.ofMinutes(10);

    final ChunkListCache lists = new ChunkListCache();

    private final Path root;
    private final CacheCatalog catalog;
    private final FolderWatcher watcher;
    private final DeleteGuard guard;
    private final PathErrors problems;
    private SyncScope scope;
    private String replica = "";
    private boolean wantsAll = true;
    private boolean paused;
    private FolderDisks disks;
    private long rescanDue;

    FolderScanner(
            Path root,
            CacheCatalog catalog,
            SyncedFolder.Options options,
            FolderWatcher watcher,
            CacheObserver observer) {
        this.root = root;
        this.catalog = catalog;
        this.watcher = watcher;
        problems = new PathErrors(observer);
        guard = new DeleteGuard(options, problems);
        disks = new FolderDisks(Set.of(), FileModes.areKeptIn(catalog.folder()));
        scope = SyncScope.of(options.only());
    }

    SyncScope scope() {
        return scope;
    }

    List<String> problems() {
        return problems.open();
    }

    Set<Long> withheldIds() {
        return guard.withheldIds();
    }

    boolean wantsAll() {
        return wantsAll;
    }

    /** While it is not known what to ignore, only the ignore file is sent or fetched. */
    boolean isPaused() {
        return paused;
    }

    void scanAllNextTime() {
        wantsAll = true;
    }

    void scan() throws IOException {
        requireOriginalFolder();
        problems.retry(SyncScope.IGNORE_FILE::equals);
        SyncScope now = currentScope();
        paused = now == null;
        if (now == null) {
            scanIgnoreFile();
            return;
        }
        if (!now.equals(scope)) {
            synchronized (catalog) {
                catalog.mirror().tree().all().forEach(inode -> catalog.stale().add(inode.getId()));
            }
        }
        FolderDisks mounted = disks.refreshed(root);
        boolean all = wantsAll
                || guard.needsFullScan()
                || !mounted.equals(disks)
                || !now.equals(scope)
                || !replica.equals(catalog.replica())
                || !watcher.isComplete()
                || System.nanoTime() - rescanDue > 0;
        disks = mounted;
        scope = now;
        replica = catalog.replica();
        Optional<Set<String>> dirty = watcher.drain();
        if (all || dirty.isEmpty() || !scanSome(dirty.get())) {
            scanAll();
        }
    }

    /** Returns null if the ignore file cannot be read, or has yet to be fetched. */
    private @Nullable SyncScope currentScope() throws IOException {
        synchronized (catalog) {
            Inode theirs = catalog.mirror().tree().child(Inodes.ROOT, SyncScope.IGNORE_FILE);
            if (theirs != null
                    && Inodes.isFile(theirs)
                    && catalog.isSettled()
                    && catalog.index().tree().get(theirs.getId()) == null
                    && catalog.index().tree().child(Inodes.ROOT, SyncScope.IGNORE_FILE) == null
                    && FileStamps.of(root.resolve(SyncScope.IGNORE_FILE)) == null) {
                return null;
            }
        }
        try {
            return scope.refreshed(root);
        } catch (TextException e) {
            problems.report(
                    SyncScope.IGNORE_FILE,
                    new FileSystemException(
                            null, null, e.getMessage() + "; nothing else is synced until that is repaired"));
            return null;
        }
    }

    private void scanIgnoreFile() throws IOException {
        watcher.watch(root, "");
        FileListing.Reader reader = new FileListing.Reader(scope, problems, watcher);
        ScanComparison scan = newScan(reader);
        Stamp stamp = FileStamps.of(root.resolve(SyncScope.IGNORE_FILE));
        if (stamp != null) {
            scan.see(Inodes.ROOT, "", new FileListing(SyncScope.IGNORE_FILE, stamp, null));
        }
        finish(scan, reader);
        wantsAll = true;
    }

    /** A folder that moves during a listing can be missed, so one that seems gone is looked for until two listings agree. */
    private void scanAll() throws IOException {
        Set<Long> expected = catalog.index().tree().all().stream()
                .filter(Inodes::isFolder)
                .map(inode -> catalog.index().stamp(inode.getId()))
                .filter(Objects::nonNull)
                .map(Stamp::getInode)
                .collect(Collectors.toSet());
        FileListing.Reader reader;
        List<FileListing> top;
        long began = System.nanoTime();
        int listings = 0;
        boolean doubtful;
        do {
            problems.retry(path -> true);
            reader = new FileListing.Reader(scope, problems, watcher);
            top = reader.read(root, "", (name, stamp) -> true);
            doubtful = listings == 0
                    ? !reader.folderInodes().containsAll(expected)
                    : !reader.folderInodes().equals(expected);
            expected = reader.folderInodes();
        } while (doubtful && ++listings < MAX_LISTINGS);
        long pause = RESCAN_FACTOR * (System.nanoTime() - began);
        guard.beginFullScan();
        ScanComparison scan = newScan(reader);
        if (top != null) {
            scan.compareAll(top);
        }
        finish(scan, reader);
        rescanDue = System.nanoTime() + Math.max(SOONEST_RESCAN.toNanos(), Math.min(pause, LATEST_RESCAN.toNanos()));
    }

    /** Scans some folders. Returns false, with nothing recorded, if a folder is missing, since it may have moved anywhere. */
    private boolean scanSome(Set<String> paths) throws IOException {
        problems.retry(path -> paths.contains(TreePaths.parentOf(path)));
        FileListing.Reader reader = new FileListing.Reader(scope, problems, watcher);
        Map<Long, List<FileListing>> listings = new LinkedHashMap<>();
        Set<String> realFolders = new HashSet<>();
        for (String path : paths) {
            Long id = folderAt(path);
            if (id == null) {
                continue;
            }
            List<FileListing> found = id == Inodes.ROOT || isInPlace(id, path, realFolders)
                    ? reader.read(root.resolve(path), path, (name, stamp) -> !isKnownFolder(id, name, stamp))
                    : null;
            if (found == null || !hasItsFolders(id, found)) {
                return false;
            }
            listings.put(id, found);
        }
        ScanComparison scan = newScan(reader);
        listings.forEach((id, found) -> scan.compare(id, catalog.index().tree().pathOf(id), found));
        finish(scan, reader);
        return true;
    }

    private ScanComparison newScan(FileListing.Reader reader) {
        return new ScanComparison(new InodeReader(root, disks, lists), catalog, scope, reader, guard, problems);
    }

    private void finish(ScanComparison scan, FileListing.Reader reader) throws IOException {
        requireOriginalFolder();
        if (!disks.refreshed(root).equals(disks)) {
            wantsAll = true;
            return;
        }
        scan.record();
        // With a complete watcher, any change during the scan has raised the signal already.
        wantsAll = !watcher.isComplete() && (scan.wasUnsteady() || reader.wasUnsteady());
    }

    private @Nullable Long folderAt(String path) {
        long id = Inodes.ROOT;
        for (String name : path.isEmpty() ? new String[0] : path.split("/", -1)) {
            Inode next = catalog.index().tree().child(id, name);
            if (next == null || !Inodes.isFolder(next)) {
                return null;
            }
            id = next.getId();
        }
        return id;
    }

    private boolean isInPlace(long id, String path, Set<String> realFolders) {
        try {
            return FileStamps.isSameFolder(
                    catalog.index().stamp(id), FileStamps.of(TreePaths.resolve(root, path, realFolders)));
        } catch (IOException moved) {
            return false;
        }
    }

    private boolean isKnownFolder(long parent, String name, @Nullable Stamp stamp) {
        Inode known = catalog.index().tree().child(parent, name);
        return known != null
                && Inodes.isFolder(known)
                && FileStamps.isSameFolder(catalog.index().stamp(known.getId()), stamp);
    }

    private boolean hasItsFolders(long id, List<FileListing> found) {
        return catalog.index().tree().children(id).stream()
                        .filter(Inodes::isFolder)
                        .count()
                == found.stream()
                        .filter(listing -> isKnownFolder(id, listing.name(), listing.stamp()))
                        .count();
    }

    private void requireOriginalFolder() throws IOException {
        if (!catalog.isOriginalFolder()) {
            throw SyncedFolder.FOLDER_GONE.exception(
                    "%s, or its %s, has gone or been replaced; nothing is deleted. Put it back", root, Inodes.RESERVED);
        }
    }
}
