package io.waybill.intermezzo.sync;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Blob;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.trees.Blobs;
import io.waybill.eventlog.trees.ChunkSource;
import io.waybill.eventlog.trees.Disk;
import io.waybill.eventlog.trees.Downloader;
import io.waybill.eventlog.trees.LocalChunks;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.LongConsumer;

/** Writes incoming content aside, under each inode's id. What a cut transfer has left there is not fetched again. */
final class Staging {
    private final Path folder;

    Staging(Path folder) {
        this.folder = folder;
    }

    Path fileOf(Inode inode) {
        return folder.resolve(Long.toHexString(inode.getId()));
    }

    /** Returns when the files are whole and durable. The map has files on this disk, with the content that they should have. */
    void fetch(List<Inode> files, Map<Path, Blob> nearby, ChunkSource source, LongConsumer progress)
            throws IOException {
        long bytes =
                files.stream().mapToLong(inode -> inode.getContent().getSize()).sum();
        if (Files.createDirectories(folder).toFile().getUsableSpace() < bytes) {
            throw new IOException("the disk lacks room for " + bytes + " bytes");
        }
        LocalChunks local = new LocalChunks();
        nearby.forEach((file, blob) -> offer(file, blob, local, source));
        for (Inode inode : files) {
            Path file = fileOf(inode);
            Path earlier = earlierOf(file);
            if (Files.exists(file, NOFOLLOW_LINKS)) {
                // The longer attempt has more to offer.
                if (file.toFile().length() >= earlier.toFile().length()) {
                    Files.move(file, earlier, StandardCopyOption.ATOMIC_MOVE);
                }
                Files.deleteIfExists(file);
                offer(earlier, inode.getContent(), local, source);
            }
        }
        Downloader downloader = new Downloader(
                source, local, files.stream().map(Inode::getContent).toList(), progress);
        for (Inode inode : files) {
            downloader.createNext(inode.getContent(), fileOf(inode), inode.getExecutable());
            setTime(fileOf(inode), inode);
        }
        Disk.flush(files.stream().map(this::fileOf).toList());
    }

    void discard(Inode inode) throws IOException {
        Files.deleteIfExists(fileOf(inode));
        Disk.delete(earlierOf(fileOf(inode)));
    }

    void clear() throws IOException {
        for (Path left : Disk.children(folder)) {
            Files.delete(left);
        }
    }

    static void setTime(Path file, Inode inode) throws IOException {
        Files.setLastModifiedTime(file, FileTime.from(inode.getModifiedNanos(), TimeUnit.NANOSECONDS));
    }

    private static Path earlierOf(Path file) {
        return file.resolveSibling(file.getFileName() + ".earlier");
    }

    /** The node may have freed an old version's lists of chunks. */
    private static void offer(Path file, Blob blob, LocalChunks local, ChunkSource source) {
        try {
            local.add(file, blob, source);
        } catch (RefusedException refused) {
            if (!Blobs.MISSING_CHUNK.is(refused.refusal())) {
                throw refused;
            }
        }
    }
}
