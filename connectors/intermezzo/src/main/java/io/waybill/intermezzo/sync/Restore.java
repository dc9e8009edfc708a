package io.waybill.intermezzo.sync;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.TreeEntry;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.trees.ChunkSource;
import io.waybill.eventlog.trees.Disk;
import io.waybill.eventlog.trees.LocalChunks;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.eventlog.trees.TreeUpdate;
import io.waybill.fs.FolderProblems;
import io.waybill.fs.Inodes;
import io.waybill.intermezzo.cache.InodeTree;
import io.waybill.intermezzo.cache.Observer;
import io.waybill.intermezzo.cache.Remote;
import io.waybill.intermezzo.cache.Snapshot;
import io.waybill.intermezzo.cache.Uplink;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Writes a past state of a fileset into a new folder. */
public final class Restore {
    private static final Problem NOT_EMPTY = new Problem("FolderNotEmpty", RefusalKind.CONFLICT);

    private Restore() {}

    /** What is at the path, or everything if that is empty, appears under that same path. Returns the number of files. */
    public static long run(Remote remote, String path, Instant time, Path folder, Observer observer)
            throws IOException {
        if (!Disk.children(folder).isEmpty()) {
            throw NOT_EMPTY.exception(
                    "%s has files in it, and a restore overwrites nothing; name an empty or new folder", folder);
        }
        try (Uplink uplink = Uplink.visit(remote)) {
            InodeTree past = Snapshot.at(time, uplink);
            Map<String, Inode> wanted = new LinkedHashMap<>();
            past.forEachBelow(Inodes.ROOT, inode -> {
                String place = past.pathOf(inode.getId());
                if (TreePaths.isWithin(place, path) || TreePaths.isWithin(path, place)) {
                    wanted.put(place, inode);
                }
            });
            if (!path.isEmpty() && !wanted.containsKey(path)) {
                throw FolderProblems.NO_SUCH_PATH.exception(
                        "%s had no %s at %s; fs log shows when it did", remote.fileset(), path, time);
            }
            write(wanted, Files.createDirectories(folder), uplink, observer);
            return wanted.values().stream()
                    .filter(inode -> !Inodes.isFolder(inode))
                    .count();
        }
    }

    private static void write(Map<String, Inode> inodes, Path folder, ChunkSource source, Observer observer)
            throws IOException {
        List<TreeEntry> entries = new ArrayList<>();
        inodes.forEach((path, inode) -> entries.add(
                new TreeEntry(path, inode.getKind(), inode.getExecutable(), inode.getContent(), inode.getTarget())));
        entries.sort(Comparator.comparing(TreeEntry::getPath, Names::compare));
        try (Observer.Transfer transfer = observer.transfer(
                "Restoring",
                entries.stream()
                        .mapToLong(entry -> entry.getContent().getSize())
                        .sum())) {
            TreeUpdate.apply(
                    folder, Manifest.of(List.of()), Manifest.of(entries), source, new LocalChunks(), transfer::onBytes);
        }
        for (Map.Entry<String, Inode> entry : inodes.entrySet()) {
            if (Inodes.isFile(entry.getValue())) {
                Staging.setTime(folder.resolve(entry.getKey()), entry.getValue());
            }
        }
    }
}
