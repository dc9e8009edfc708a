package io.waybill.intermezzo.sync;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.chunks.BlobDownloader;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.LongConsumer;

/** Writes incoming content to temporary files, named by inode id. What an interrupted transfer has left is not fetched again. */
final class StagingArea {
    private final Path usual;
    private final Function<Inode, Optional<Path>> otherDisks;
    private final Map<Long, Path> folders = new HashMap<>();

    /** The bytes in the holes of each blob that seemed too large, kept so that waiting for room costs no traffic. */
    private final Map<Blob, Long> holes = new HashMap<>();

    /** {@code otherDisks} gives the mount point that an inode will be under, unless it is on the disk of {@code usual}. */
    StagingArea(Path usual, Function<Inode, Optional<Path>> otherDisks) {
        this.usual = usual;
        this.otherDisks = otherDisks;
    }

    Path fileOf(Inode inode) throws IOException {
        Path folder = folders.get(inode.getId());
        if (folder == null) {
            Optional<Path> disk = otherDisks.apply(inode);
            folder = Files.createDirectories(
                    disk.isEmpty()
                            ? usual
                            : FileModes.privateFolder(SyncedFolder.stateOf(disk.get()))
                                    .resolve(usual.getFileName()));
            folders.put(inode.getId(), folder);
        }
        return folder.resolve(Long.toHexString(inode.getId()));
    }

    /** Returns when the files are whole and durable. {@code nearby} has local files whose chunks may be reused. */
    void fetch(List<Inode> files, Map<Path, Blob> nearby, ChunkSource source, LongConsumer progress)
            throws IOException {
        Map<Path, List<Blob>> byDisk = new HashMap<>();
        List<Path> places = new ArrayList<>();
        for (Inode inode : files) {
            places.add(fileOf(inode));
            byDisk.computeIfAbsent(fileOf(inode).resolveSibling(""), folder -> new ArrayList<>())
                    .add(inode.getContent());
        }
        for (Map.Entry<Path, List<Blob>> disk : byDisk.entrySet()) {
            requireFreeSpace(disk.getKey(), disk.getValue(), source);
        }
        LocalChunkIndex local = new LocalChunkIndex();
        nearby.forEach((file, blob) -> local.addUnlessPruned(file, blob, source));
        for (Inode inode : files) {
            Path file = fileOf(inode);
            Path earlier = earlierOf(file);
            if (Files.exists(file, NOFOLLOW_LINKS)) {
                // The longer attempt has more to offer.
                if (file.toFile().length() >= earlier.toFile().length()) {
                    Files.move(file, earlier, StandardCopyOption.ATOMIC_MOVE);
                }
                Files.deleteIfExists(file);
                local.addUnlessPruned(earlier, inode.getContent(), source);
            }
        }
        BlobDownloader downloader = new BlobDownloader(
                source, local, files.stream().map(Inode::getContent).toList(), progress);
        for (Inode inode : files) {
            downloader.createNext(inode.getContent(), fileOf(inode), inode.getExecutable());
            setTime(fileOf(inode), inode);
        }
        FileOperations.flush(places);
    }

    void discard(Inode inode) throws IOException {
        Files.deleteIfExists(fileOf(inode));
        FileOperations.delete(earlierOf(fileOf(inode)));
    }

    /** With {@code all}, deletes the files that were kept for a retry. Empty staging folders on other disks are removed. */
    void tidy(boolean all) throws IOException {
        Set<Path> used = new HashSet<>(folders.values());
        used.add(usual);
        folders.clear();
        if (all) {
            holes.clear();
        }
        for (Path folder : used) {
            for (Path left : all ? FileOperations.children(folder) : List.<Path>of()) {
                FileOperations.delete(left);
            }
            if (!folder.equals(usual) && FileOperations.children(folder).isEmpty()) {
                Files.deleteIfExists(folder);
                CrossDiskMove.deleteIfEmpty(folder.resolveSibling(""));
            }
        }
    }

    /** Counts the bytes in a blob's holes, which show as the same chunk over and over. */
    private static long holesIn(Blob blob, ChunkSource source) {
        long bytes = 0;
        ChunkRef previous = null;
        for (Iterator<ChunkRef> leaves = Blobs.fetchLeaves(blob, source); leaves.hasNext(); ) {
            ChunkRef leaf = leaves.next();
            bytes += leaf.equals(previous) ? leaf.getSize() : 0;
            previous = leaf;
        }
        return bytes;
    }

    private void requireFreeSpace(Path folder, List<Blob> blobs, ChunkSource source) throws IOException {
        long freeBytes = folder.toFile().getUsableSpace();
        long bytes = blobs.stream().mapToLong(Blob::getSize).sum();
        for (Blob blob : bytes > freeBytes ? blobs : List.<Blob>of()) {
            bytes -= holes.computeIfAbsent(blob, unknown -> holesIn(blob, source));
        }
        if (bytes > freeBytes) {
            throw new IOException("the disk lacks room for " + bytes + " bytes");
        }
    }

    static void setTime(Path file, Inode inode) throws IOException {
        Files.setLastModifiedTime(file, FileTime.from(inode.getModifiedNanos(), TimeUnit.NANOSECONDS));
    }

    private static Path earlierOf(Path file) {
        return file.resolveSibling(file.getFileName() + ".earlier");
    }
}
