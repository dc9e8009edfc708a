package io.waybill.intermezzo.sync;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.CacheObserver;
import io.waybill.intermezzo.cache.ModificationBatches;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.CacheIndex;
import io.waybill.intermezzo.catalog.InodeTree;
import io.waybill.intermezzo.catalog.ModificationPlanner;
import java.io.IOException;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Applies modification records to a synced folder: it writes aside, flushes, renames, and only then updates the index.
 * A name that differs from the index is not touched. Its record waits for a later round, after a scan has logged the
 * difference.
 */
final class ModificationApplier {
    private static final int BATCH_RECORDS = 1000;
    private static final long BATCH_BYTES = 64 << 20;

    private final Path root;
    private final CacheCatalog catalog;
    private final CacheIndex index;
    private final InodeTree known;
    private final StagingArea staging;
    private final FolderPermissions modes;
    private final FolderWatcher watcher;
    private final CacheObserver observer;
    private final PathErrors problems;
    private final Set<Long> unflushed = new HashSet<>();

    /** The paths that this batch has found to be real folders. Each record still checks the inode number of its own. */
    private final Set<String> realFolders = new HashSet<>();

    ModificationApplier(Path root, CacheCatalog catalog, FolderWatcher watcher, CacheObserver observer) {
        this.root = root;
        this.catalog = catalog;
        this.watcher = watcher;
        this.observer = observer;
        index = catalog.index();
        known = index.tree();
        staging = new StagingArea(catalog.folder().resolve("incoming"), this::otherDiskOf);
        modes = new FolderPermissions(root, known);
        problems = new PathErrors(observer);
    }

    List<String> problems() {
        return problems.open();
    }

    boolean apply(List<Modification> records, ChunkSource source) throws IOException {
        problems.retry(path -> true);
        boolean whole = true;
        try (CacheObserver.Transfer transfer = observer.transfer("Receiving", ModificationBatches.bytesIn(records))) {
            for (List<Modification> batch : ModificationBatches.of(records, BATCH_RECORDS, BATCH_BYTES)) {
                Set<Modification> unfetched = stage(batch, source, transfer);
                for (Modification record : batch) {
                    whole &= !unfetched.contains(record) && tryToApply(record);
                    if (ModificationPlanner.movesAside(record)) {
                        commit();
                    }
                }
                commit();
            }
        }
        staging.tidy(whole);
        return whole;
    }

    /** Fetches a batch's content, and returns the records for which that failed. One file that does not fit holds up no other. */
    private Set<Modification> stage(List<Modification> batch, ChunkSource source, CacheObserver.Transfer transfer)
            throws IOException {
        List<Modification> records =
                batch.stream().filter(ModificationBatches::hasNewContent).toList();
        try {
            staging.fetch(
                    records.stream().map(Modification::getAfter).toList(),
                    outgoingFiles(batch),
                    source,
                    transfer::onBytes);
            return Set.of();
        } catch (IOException e) {
            Set<Modification> failed = new HashSet<>();
            if (records.size() == 1) {
                Inode inode = records.get(0).getAfter();
                staging.discard(inode);
                problems.report(known.ancestry(inode.getParent()) == null ? inode.getName() : pathOf(inode), e);
                failed.addAll(records);
            } else if (records.isEmpty()) {
                throw e;
            } else {
                for (Modification record : records) {
                    failed.addAll(stage(List.of(record), source, transfer));
                }
            }
            return failed;
        }
    }

    private Optional<Path> otherDiskOf(Inode inode) {
        synchronized (catalog) {
            long top = FolderDisks.topOf(inode.getParent(), catalog.mirror().tree(), index);
            return top == Inodes.ROOT ? Optional.empty() : Optional.of(root.resolve(known.pathOf(top)));
        }
    }

    /** Returns the files that a batch replaces or deletes, because they may share chunks with its new content. */
    private Map<Path, Blob> outgoingFiles(List<Modification> batch) {
        return batch.stream().noneMatch(ModificationBatches::hasNewContent)
                ? Map.of()
                : batch.stream()
                        .filter(record ->
                                record.getOperation() == Operation.CLOSE || record.getOperation() == Operation.UNLINK)
                        .map(Modification::getBefore)
                        .filter(inode -> inode.getContent().getSize() > 0 && known.get(inode.getId()) != null)
                        .collect(Collectors.toMap(
                                inode -> root.resolve(known.pathOf(inode.getId())), Inode::getContent));
    }

    private boolean tryToApply(Modification record) {
        Inode before = record.getBefore();
        Inode after = record.getAfter();
        if (!Objects.equals(before, known.get(Inodes.idOf(record))) || !isPossible(before, after)) {
            return false;
        }
        String path = pathOf(requireNonNullElse(after, before));
        try {
            try {
                modes.open(record);
                return before == null ? create(after, path) : change(record, path);
            } finally {
                modes.close();
            }
        } catch (FileAlreadyExistsException taken) {
            reportClash(path);
        } catch (IOException e) {
            problems.report(path, e);
        } catch (RefusedException tooLong) {
            problems.report(path, new IOException(tooLong.refusal().getMessage()));
        }
        return false;
    }

    /** Whether a record can be applied now. It may depend on an earlier record that was skipped. */
    private boolean isPossible(@Nullable Inode before, @Nullable Inode after) {
        if (after == null) {
            return known.children(requireNonNull(before).getId()).isEmpty();
        }
        Inode parent = known.get(after.getParent());
        return (before != null && Inodes.samePlace(before, after))
                || ((after.getParent() == Inodes.ROOT || (parent != null && Inodes.isFolder(parent)))
                        && known.child(after.getParent(), after.getName()) == null
                        && !known.isWithin(after.getParent(), after.getId()));
    }

    private boolean create(Inode inode, String path) throws IOException {
        Path place = placeFor(inode, path);
        if (place == null) {
            return false;
        }
        if (Inodes.isFolder(inode)) {
            FolderPermissions.createFolder(place, inode);
            watcher.watch(place, path);
            watcher.markDirty(path);
            record(inode, FileStamps.of(place));
        } else {
            Path fresh = staged(inode);
            if (Inodes.isFile(inode)) {
                FileModes.inheritGroup(place.resolveSibling(""), fresh);
                FolderPermissions.give(fresh, inode);
            }
            move(fresh, place, inode);
        }
        return true;
    }

    private boolean change(Modification record, String path) throws IOException {
        Inode before = record.getBefore();
        Inode after = record.getAfter();
        Path file = TreePaths.resolve(root, pathOf(before), realFolders);
        Stamp stamp = FileStamps.of(file);
        Stamp expected = index.stamp(before.getId());
        if (stamp == null
                || !(Inodes.isFolder(before) ? FileStamps.isSameFolder(expected, stamp) : stamp.equals(expected))) {
            return false;
        }
        unflushed.add(before.getParent());
        switch (record.getOperation()) {
            case UNLINK, RMDIR -> {
                return delete(before, file);
            }
            case SETATTR -> setAttributes(file, before, after, stamp);
            case RENAME -> {
                Path place = placeFor(after, path);
                if (place == null) {
                    return false;
                }
                if (Inodes.isFolder(after)) {
                    realFolders.clear();
                }
                move(file, place, after);
                rewatch(after);
            }
            default -> {
                Path fresh = staged(after);
                if (Inodes.isFile(after)) {
                    FolderPermissions.inherit(file, fresh, FolderPermissions.after(before, after, stamp));
                }
                move(fresh, file, after, StandardCopyOption.ATOMIC_MOVE);
            }
        }
        return true;
    }

    private void setAttributes(Path file, Inode before, Inode after, Stamp stamp) throws IOException {
        int bits = after.getKind() == Kind.LINK
                ? FileStamps.permissions(stamp)
                : FolderPermissions.after(before, after, stamp);
        boolean timed = Inodes.isFile(after) && after.getModifiedNanos() != stamp.getModifiedNanos();
        if (timed) {
            StagingArea.setTime(file, after);
        }
        if (bits != FileStamps.permissions(stamp)) {
            FileModes.setPermissions(file, bits);
        } else if (!timed) {
            // A folder keeps its old stamp too, so that a scan still finds a local change of mode.
            record(after, index.stamp(after.getId()));
            return;
        }
        // The change could hide a write, so a scan has to read the file again.
        record(after, FileStamps.doubted(FileStamps.of(file)));
        watcher.markDirty(known.pathOf(after.getParent()));
    }

    /** Returns false for a folder that has just gained an entry. */
    private boolean delete(Inode inode, Path file) throws IOException {
        realFolders.remove(pathOf(inode));
        try {
            Files.delete(file);
        } catch (DirectoryNotEmptyException filled) {
            return false;
        }
        synchronized (catalog) {
            index.set(inode.getId(), null);
        }
        return true;
    }

    /** Renames a file, which changes its stamp. If its size, time or mode differs too, someone has written to it already. */
    private void move(Path from, Path to, Inode inode, CopyOption... options) throws IOException {
        Stamp was = FileStamps.of(from);
        if (options.length == 0 && FileStamps.of(to) != null && !isOtherSpelling(from, to)) {
            throw new FileAlreadyExistsException(to.toString());
        }
        boolean renamed = CrossDiskMove.move(from, to);
        Stamp now = FileStamps.of(to);
        boolean untouched = was != null
                && now != null
                && was.getSize() == now.getSize()
                && was.getModifiedNanos() == now.getModifiedNanos()
                && was.getMode() == now.getMode();
        if (Inodes.isFolder(inode)) {
            record(inode, renamed ? index.stamp(inode.getId()) : now);
        } else {
            record(inode, untouched ? now : FileStamps.doubted(was));
        }
    }

    /** Whether the disk takes both names for the same one, as some do if they differ only in case or Unicode form. */
    private static boolean isOtherSpelling(Path from, Path to) throws IOException {
        return Objects.equals(FileStamps.of(from), FileStamps.of(to)) && !isListed(to);
    }

    private static boolean isListed(Path file) throws IOException {
        return FileOperations.children(file.resolveSibling("")).contains(file);
    }

    /** Reports a taken name if the user must act. A plain new file is logged by the next scan, and becomes a conflict copy. */
    private void reportClash(String path) {
        Path file = root.resolve(path);
        try {
            Stamp stamp = FileStamps.of(file);
            if (stamp != null && (FileStamps.kindOf(stamp) == null || !isListed(file))) {
                throw new FileSystemException(
                        file.toString(),
                        null,
                        "a special file, or a name that this disk takes for the same, is in the way; rename one");
            }
        } catch (IOException e) {
            problems.report(path, e);
        }
    }

    /** Returns an inode's path, or null if its folder on disk is not the one that the index has. */
    private @Nullable Path placeFor(Inode inode, String path) throws IOException {
        Path place = TreePaths.resolve(root, path, realFolders);
        unflushed.add(inode.getParent());
        return inode.getParent() == Inodes.ROOT
                        || FileStamps.isSameFolder(
                                index.stamp(inode.getParent()), FileStamps.of(place.resolveSibling("")))
                ? place
                : null;
    }

    private Path staged(Inode inode) throws IOException {
        Path file = staging.fileOf(inode);
        if (inode.getKind() == Kind.LINK) {
            Files.deleteIfExists(file);
            FileOperations.link(file, inode.getTarget());
        }
        return file;
    }

    private void rewatch(Inode moved) {
        Consumer<Inode> watch = inode -> {
            if (Inodes.isFolder(inode)) {
                String path = known.pathOf(inode.getId());
                watcher.watch(root.resolve(path), path);
                watcher.markDirty(path);
            }
        };
        watch.accept(moved);
        known.forEachBelow(moved.getId(), watch);
    }

    private void record(Inode inode, @Nullable Stamp stamp) {
        synchronized (catalog) {
            if (stamp != null && FileStamps.isMountPoint(index.stamp(inode.getId()))) {
                stamp.setMountPoint(true);
            }
            index.set(inode.getId(), inode);
            index.setStamp(inode.getId(), stamp);
        }
    }

    /** Flushes the folders before the index, since otherwise a power cut could make a file look deleted. */
    private void commit() throws IOException {
        List<Path> folders = unflushed.stream()
                .filter(id -> known.ancestry(id) != null)
                .map(id -> root.resolve(known.pathOf(id)))
                .toList();
        unflushed.clear();
        realFolders.clear();
        try {
            FileOperations.flush(folders);
        } catch (FileSystemException movedOrLocked) {
            FileOperations.flush(folders.stream()
                    .filter(folder -> Files.isDirectory(folder, NOFOLLOW_LINKS) && Files.isReadable(folder))
                    .toList());
        }
        catalog.commit(false);
    }

    private String pathOf(Inode inode) {
        return TreePaths.join(known.pathOf(inode.getParent()), inode.getName());
    }
}
