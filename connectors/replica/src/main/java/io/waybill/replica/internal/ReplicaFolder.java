package io.waybill.replica.internal;

import static io.waybill.replica.internal.TreeBuilder.MANIFEST;
import static io.waybill.replica.internal.TreeBuilder.TREE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Tree;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.eventlog.trees.PackageNames;
import io.waybill.eventlog.trees.PartialDownloads;
import io.waybill.eventlog.trees.TreePaths;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a replica on disk. {@code dir/name} is a link to {@code .waybill/trees/PACKAGE/FINGERPRINT/tree}, so a switch
 * is one rename of that link. A tree gets its name only when it is whole and durable. One thread at a time handles a
 * package.
 */
final class ReplicaFolder implements AutoCloseable {
    private static final String FORMAT = "2";

    /** Signals that the disk had no space for a tree. */
    static final class DiskFullException extends IOException {
        private static final long serialVersionUID = 1L;

        DiskFullException(IOException cause) {
            super(FileOperations.describe(cause), cause);
        }
    }

    private final Path root;
    private final Path own;
    private final ChunkRepository repository;
    private final FileChannel lock;

    /** The function creates the chunk repository, given a folder for its partial downloads. */
    ReplicaFolder(Path folder, Function<Path, ChunkRepository> repositories) throws IOException {
        root = Files.createDirectories(folder).toRealPath();
        own = Files.createDirectories(root.resolve(".waybill"));
        lock = FileOperations.claim(own, "replica", FORMAT, "1");
        FileOperations.delete(own.resolve("staging"));
        FileModes.privateFolder(own.resolve("unfinished"));
        repository = repositories.apply(FileModes.privateFolder(own.resolve("partial")));
    }

    /** Returns whether the link points to that content, and no other tree is left. */
    boolean isSettled(String name, @Nullable Tree content) throws IOException {
        return shows(name, content) && FileOperations.children(treesOf(name)).size() == (content == null ? 0 : 1);
    }

    boolean shows(String name, @Nullable Tree content) throws IOException {
        return Objects.equals(shown(name), content == null ? null : placeOf(name, content));
    }

    void prepare(String name, Tree content) throws IOException {
        linkOf(name);
        Path place = placeOf(name, content);
        if (Files.isDirectory(place)) {
            touch(place);
            return;
        }
        Path unfinished = unfinishedOf(name);
        Path staging = unfinished.resolve("new");
        try {
            LocalChunkIndex local = new LocalChunkIndex();
            PartialDownloads.salvage(staging, unfinished.resolve("earlier"), local);
            new TreeBuilder(repository, Files.createDirectories(staging), local).build(content, shown(name));
            Files.move(
                    staging,
                    Files.createDirectories(treesOf(name)).resolve(place.getFileName()),
                    StandardCopyOption.ATOMIC_MOVE);
            FileOperations.flush(List.of(treesOf(name), own.resolve("trees")));
        } catch (IOException e) {
            // The disk is checked first, while the partial tree still takes up its space.
            boolean full = FileOperations.isFull(own);
            FileOperations.delete(unfinished);
            throw full ? new DiskFullException(e) : e;
        }
        FileOperations.delete(unfinished);
    }

    void commit(String name, @Nullable Tree content) throws IOException {
        if (content == null) {
            FileOperations.delete(unfinishedOf(name));
        }
        if (shows(name, content)) {
            return;
        }
        Path link = linkOf(name);
        Path folder = link.resolveSibling("");
        Path old = shown(name);
        if (content == null) {
            Files.delete(link);
        } else {
            prepare(name, content);
            Files.createDirectories(folder);
            Files.move(
                    Files.createSymbolicLink(
                            stagingPlace(),
                            folder.relativize(placeOf(name, content).resolve(TREE))),
                    link,
                    StandardCopyOption.ATOMIC_MOVE);
        }
        FileOperations.flush(List.of(folder));
        if (old != null) {
            touch(old);
        }
    }

    /** Deletes the trees that have been out of use for that long, so that a reader who is still in one can finish. */
    void sweep(String name, Duration retention) throws IOException {
        Path shown = shown(name);
        for (Path place : FileOperations.children(treesOf(name))) {
            if (!place.equals(shown) && unusedFor(place).compareTo(retention) > 0) {
                FileOperations.delete(Files.move(place, stagingPlace(), StandardCopyOption.ATOMIC_MOVE));
            }
        }
        if (FileOperations.children(treesOf(name)).isEmpty()) {
            Files.deleteIfExists(treesOf(name));
        }
    }

    /** Returns how long a tree has been unused. A time in the future comes from a wrong clock, so the wait starts again. */
    private static Duration unusedFor(Path place) throws IOException {
        Duration age = Duration.between(Files.getLastModifiedTime(place).toInstant(), Instant.now());
        if (age.isNegative()) {
            touch(place);
        }
        return age;
    }

    /** Returns the folder of the tree that the package's link points to, if that is a complete tree of this replica. */
    private @Nullable Path shown(String name) throws IOException {
        Path link = root.resolve(name);
        if (!Files.isSymbolicLink(link)) {
            return null;
        }
        Path place =
                link.resolveSibling(Files.readSymbolicLink(link)).normalize().resolveSibling("");
        return place.startsWith(treesOf(name)) && Files.exists(place.resolve(MANIFEST)) ? place : null;
    }

    /** Returns the path of the package's link. Refuses a path that holds anything but a link or empty folders. */
    private Path linkOf(String name) throws IOException {
        Path link = TreePaths.resolve(root, PackageNames.pkg(name));
        if (Files.exists(link, NOFOLLOW_LINKS) && !Files.isSymbolicLink(link)) {
            try (Stream<Path> within = Files.walk(link)) {
                if (!within.allMatch(path -> Files.isDirectory(path, NOFOLLOW_LINKS))) {
                    throw new FileSystemException(link.toString(), null, "something else is there; move it away");
                }
            }
            FileOperations.delete(link);
        }
        return link;
    }

    private Path stagingPlace() throws IOException {
        return Files.createDirectories(own.resolve("staging"))
                .resolve(UUID.randomUUID().toString());
    }

    /** Returns the folder in which a partly downloaded tree stays after a network failure. */
    private Path unfinishedOf(String name) {
        return own.resolve("unfinished").resolve(treesOf(name).getFileName());
    }

    private Path treesOf(String name) {
        return own.resolve("trees")
                .resolve(Chunks.hex(Chunks.refOf(name.getBytes(UTF_8))).substring(0, 32));
    }

    private Path placeOf(String name, Tree content) {
        return treesOf(name)
                .resolve(HexFormat.of().formatHex(content.getFingerprint().bytes(), 0, 16));
    }

    private static void touch(Path place) throws IOException {
        Files.setLastModifiedTime(place, FileTime.from(Instant.now()));
    }

    @Override
    public void close() throws IOException {
        lock.close();
    }
}
