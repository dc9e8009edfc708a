package io.waybill.intermezzo.sync;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.TreeEntry;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.eventlog.trees.TreeUpdate;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.CacheObserver;
import io.waybill.intermezzo.cache.FilesetSnapshot;
import io.waybill.intermezzo.cache.NodeConnection;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.intermezzo.catalog.InodeTree;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Writes a past state of a fileset into a new folder. */
public final class FolderRestore {
    private static final Problem NOT_EMPTY = new Problem("FolderNotEmpty", RefusalKind.CONFLICT);

    private FolderRestore() {}

    /**
     * Restores what was at {@code path}, or everything if that is empty, under the same path in the folder. If nothing
     * was there then, it restores what has been renamed to that path since. Returns the number of files.
     */
    public static long run(RemoteFileset remote, String path, Instant time, Path folder, CacheObserver observer)
            throws IOException {
        if (!FileOperations.children(folder).isEmpty()) {
            throw NOT_EMPTY.exception(
                    "%s has files in it, and a restore overwrites nothing; name an empty or new folder", folder);
        }
        try (NodeConnection node = NodeConnection.visit(remote)) {
            Map<String, Inode> today = new LinkedHashMap<>();
            InodeTree past = FilesetSnapshot.at(time, node, present -> today.putAll(inodesAlong(path, present)));
            Map<String, Inode> wanted = inodesAlong(path, past);
            Inode renamed = Optional.ofNullable(today.get(path))
                    .map(inode -> past.get(inode.getId()))
                    .orElse(null);
            if (!wanted.containsKey(path) && renamed != null) {
                String then = past.pathOf(renamed.getId());
                today.keySet().removeIf(place -> TreePaths.isWithin(place, path));
                wanted.clear();
                wanted.putAll(today);
                inodesAlong(then, past).forEach((place, inode) -> {
                    if (TreePaths.isWithin(place, then)) {
                        wanted.put(path + place.substring(then.length()), inode);
                    }
                });
                observer.note(path + " was " + then + " at that time");
            }
            if (!path.isEmpty() && !wanted.containsKey(path)) {
                throw FolderProblems.NO_SUCH_PATH.exception(
                        "%s had no %s at %s; fs log shows when it did", remote.fileset(), path, time);
            }
            write(wanted, Files.createDirectories(folder), node, observer);
            return wanted.values().stream()
                    .filter(inode -> !Inodes.isFolder(inode))
                    .count();
        }
    }

    /** Returns the inodes at, above and below the path, parents before children. */
    private static Map<String, Inode> inodesAlong(String path, InodeTree tree) {
        Map<String, Inode> found = new LinkedHashMap<>();
        tree.forEachBelow(Inodes.ROOT, inode -> {
            String place = tree.pathOf(inode.getId());
            if (TreePaths.isWithin(place, path) || TreePaths.isWithin(path, place)) {
                found.put(place, inode);
            }
        });
        return found;
    }

    /** Keeps the folder private until every file has its permissions. */
    private static void write(Map<String, Inode> inodes, Path folder, ChunkSource source, CacheObserver observer)
            throws IOException {
        int usualMode = FileModes.of(folder);
        if ((FileModes.of(FileModes.privateFolder(folder)) & 0077) != 0 && FileModes.areKeptIn(folder)) {
            throw new FileSystemException(
                    folder.toString(),
                    null,
                    "it belongs to somebody else, so private files would be open while they are written; name a new folder");
        }
        List<TreeEntry> entries = new ArrayList<>();
        inodes.forEach((path, inode) -> entries.add(
                new TreeEntry(path, inode.getKind(), inode.getExecutable(), inode.getContent(), inode.getTarget(), 0)));
        entries.sort(Comparator.comparing(TreeEntry::getPath, Names::compare));
        try (CacheObserver.Transfer transfer = observer.transfer(
                "Restoring",
                entries.stream()
                        .mapToLong(entry -> entry.getContent().getSize())
                        .sum())) {
            TreeUpdate.apply(
                    folder,
                    Manifest.of(List.of()),
                    Manifest.of(entries),
                    source,
                    new LocalChunkIndex(),
                    transfer::onBytes);
        }
        for (int place = entries.size() - 1; place >= 0; place--) {
            Path file = folder.resolve(entries.get(place).getPath());
            Inode inode = requireNonNull(inodes.get(entries.get(place).getPath()));
            if (Inodes.isFile(inode)) {
                StagingArea.setTime(file, inode);
            }
            FolderPermissions.give(file, inode);
        }
        FileModes.set(folder, usualMode);
    }
}
