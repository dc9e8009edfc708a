package io.waybill.replica.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.trees.Depot;
import io.waybill.eventlog.trees.Disk;
import io.waybill.eventlog.trees.LocalChunks;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.eventlog.trees.TreeUpdate;
import io.waybill.pkg.PackageNames;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFileAttributes;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A replica on disk. {@code dir/name} is a link to {@code .waybill/trees/PACKAGE/FINGERPRINT/tree}, so a switch is one
 * rename of that link. A tree gets its name only when it is whole and durable. One thread at a time handles a package.
 */
final class ReplicaFolder implements AutoCloseable {
    private static final String FORMAT = "1";
    private static final String TREE = "tree";
    private static final String MANIFEST = "manifest";

    private final Path root;
    private final Path own;
    private final Depot depot;
    private final FileChannel lock;

    ReplicaFolder(Path folder, Depot depot) throws IOException {
        this.depot = depot;
        root = Files.createDirectories(folder).toRealPath();
        own = Files.createDirectories(root.resolve(".waybill"));
        lock = Disk.claim(own, "replica", FORMAT);
        Disk.delete(own.resolve("staging"));
    }

    /** Whether the link shows that content, and no other tree is left. */
    boolean isSettled(String name, @Nullable Tree content) throws IOException {
        return shows(name, content) && Disk.children(treesOf(name)).size() == (content == null ? 0 : 1);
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
        Path staging = stagingPlace();
        try {
            build(Manifest.read(content, depot), Files.createDirectory(staging), shown(name));
            Files.move(
                    staging,
                    Files.createDirectories(treesOf(name)).resolve(place.getFileName()),
                    StandardCopyOption.ATOMIC_MOVE);
            Disk.flush(List.of(treesOf(name), own.resolve("trees")));
        } finally {
            Disk.delete(staging);
        }
    }

    void commit(String name, @Nullable Tree content) throws IOException {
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
        Disk.flush(List.of(folder));
        if (old != null) {
            touch(old);
        }
    }

    /** Deletes the trees that have been out of use for that long, so that a reader who is still in one can finish. */
    void sweep(String name, Duration retention) throws IOException {
        Path shown = shown(name);
        for (Path place : Disk.children(treesOf(name))) {
            if (!place.equals(shown)
                    && Files.getLastModifiedTime(place)
                            .toInstant()
                            .plus(retention)
                            .isBefore(Instant.now())) {
                Disk.delete(Files.move(place, stagingPlace(), StandardCopyOption.ATOMIC_MOVE));
            }
        }
        if (Disk.children(treesOf(name)).isEmpty()) {
            Files.deleteIfExists(treesOf(name));
        }
    }

    /** Unchanged files are hard links into the old tree, and changed ones take from it the chunks that they can. */
    private void build(Manifest manifest, Path staging, @Nullable Path old) throws IOException {
        Map<TreeEntry, Path> unchanged = new HashMap<>();
        LocalChunks local = new LocalChunks();
        if (old != null) {
            survey(old, manifest.byPath(), unchanged, local);
        }
        Path tree = Files.createDirectory(staging.resolve(TREE));
        List<Path> written = new ArrayList<>(List.of(staging, tree));
        List<TreeEntry> fresh = new ArrayList<>();
        for (TreeEntry entry : manifest.entries()) {
            Path place = tree.resolve(entry.getPath());
            if (unchanged.containsKey(entry)) {
                Files.createLink(place, unchanged.get(entry));
            } else if (entry.getKind() == Kind.FOLDER) {
                written.add(Files.createDirectory(place));
            } else {
                fresh.add(entry);
            }
        }
        TreeUpdate.createAll(fresh, number -> tree.resolve(fresh.get(number).getPath()), depot, local, bytes -> {});
        written.add(Files.write(staging.resolve(MANIFEST), manifest.encode()));
        Disk.flush(written);
    }

    /** A file that is newer than its manifest has been edited in the replica, and is not reused whole. */
    private void survey(Path old, Map<String, TreeEntry> wanted, Map<TreeEntry, Path> unchanged, LocalChunks local)
            throws IOException {
        FileTime built = Files.getLastModifiedTime(old.resolve(MANIFEST));
        for (TreeEntry entry :
                Manifest.decode(Files.readAllBytes(old.resolve(MANIFEST))).files()) {
            Path file = old.resolve(TREE).resolve(entry.getPath());
            PosixFileAttributes found = Files.isRegularFile(file, NOFOLLOW_LINKS) ? Disk.attributes(file) : null;
            if (found != null
                    && entry.equals(wanted.get(entry.getPath()))
                    && found.size() == entry.getContent().getSize()
                    && Disk.isExecutable(found) == entry.getExecutable()
                    && found.lastModifiedTime().compareTo(built) <= 0) {
                unchanged.put(entry, file);
            } else if (found != null) {
                local.add(file, entry.getContent(), depot);
            }
        }
    }

    /** The place of the tree that the package's link shows, if it is one of this replica's and whole. */
    private @Nullable Path shown(String name) throws IOException {
        Path link = root.resolve(name);
        if (!Files.isSymbolicLink(link)) {
            return null;
        }
        Path place =
                link.resolveSibling(Files.readSymbolicLink(link)).normalize().resolveSibling("");
        return place.startsWith(treesOf(name)) && Files.exists(place.resolve(MANIFEST)) ? place : null;
    }

    /** Refuses a place that holds anything but a link, or the empty folders that a removed directory has left. */
    private Path linkOf(String name) throws IOException {
        Path link = TreePaths.resolve(root, PackageNames.pkg(name));
        if (Files.exists(link, NOFOLLOW_LINKS) && !Files.isSymbolicLink(link)) {
            try (Stream<Path> within = Files.walk(link)) {
                if (!within.allMatch(path -> Files.isDirectory(path, NOFOLLOW_LINKS))) {
                    throw new FileSystemException(link.toString(), null, "something else is there; move it away");
                }
            }
            Disk.delete(link);
        }
        return link;
    }

    private Path stagingPlace() throws IOException {
        return Files.createDirectories(own.resolve("staging"))
                .resolve(UUID.randomUUID().toString());
    }

    private Path treesOf(String name) {
        return own.resolve("trees")
                .resolve(Chunks.hex(Chunks.name(name.getBytes(UTF_8))).substring(0, 32));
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
