package io.waybill.eventlog.trees;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Kind;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.chunks.BlobDownloader;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.LocalChunkIndex;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileAttribute;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.function.LongConsumer;
import java.util.stream.IntStream;

/** Updates a folder to match another manifest. All new content is staged and flushed before the first name changes. */
public final class TreeUpdate {
    /** No tree may have this name at its top. The folder survives a network failure, with the content that has arrived. */
    public static final String STAGING = ".waybill-staging";

    /** This file holds Waybill's notes about a folder on a disk without extended attributes. Scans leave it out. */
    public static final String NOTES = ".waybill-version";

    private static final int WRITERS = 3;

    private TreeUpdate() {}

    /** Changes the folder from {@code present}, which must be what it holds now, to {@code wanted}. */
    public static void apply(
            Path root,
            Manifest present,
            Manifest wanted,
            ChunkSource source,
            LocalChunkIndex local,
            LongConsumer progress)
            throws IOException {
        Map<String, TreeEntry> before = present.byPath();
        Map<String, TreeEntry> after = wanted.byPath();
        List<TreeEntry> changed = wanted.entries().stream()
                .filter(entry -> !before.containsKey(entry.getPath())
                        || !Manifest.isSameContent(entry, before.get(entry.getPath())))
                .toList();
        List<TreeEntry> removed = present.entries().stream()
                .filter(old -> !after.containsKey(old.getPath())
                        || requireNonNull(after.get(old.getPath())).getKind() != old.getKind())
                .toList();
        requireNoSpecialFile(root, removed, before.keySet());
        Path stagingRoot = root.resolve(STAGING);
        Path staging = stagingRoot.resolve("new");
        if (!Files.isDirectory(stagingRoot, NOFOLLOW_LINKS)) {
            FileOperations.delete(stagingRoot);
        }
        Files.createDirectories(root);
        FileModes.privateFolder(stagingRoot);
        PartialDownloads.salvage(staging, stagingRoot.resolve("earlier"), local);
        Files.createDirectories(staging);
        try {
            createAll(changed, number -> staging.resolve(String.valueOf(number)), source, local, progress);
            for (int place = removed.size() - 1; place >= 0; place--) {
                Files.delete(TreePaths.resolve(root, removed.get(place).getPath()));
            }
            restrictUnchanged(root, wanted, before);
            for (int place = 0; place < changed.size(); place++) {
                TreeEntry entry = changed.get(place);
                Path fresh = staging.resolve(String.valueOf(place));
                Path file = TreePaths.resolve(root, entry.getPath());
                if (entry.getKind() == Kind.FILE && Files.isRegularFile(file, NOFOLLOW_LINKS)) {
                    FileModes.copyToReplacement(
                            file,
                            fresh,
                            closing(
                                    PermissionBits.withExecutable(
                                            FileModes.of(file) & PermissionBits.ALL, entry.getExecutable()),
                                    entry));
                }
                Files.move(fresh, file, StandardCopyOption.ATOMIC_MOVE);
            }
        } catch (IOException e) {
            FileOperations.delete(stagingRoot);
            throw e;
        }
        FileOperations.delete(stagingRoot);
    }

    /**
     * Creates entries at places where nothing is, and flushes the files. A few threads share the work, so that one writes
     * while another waits for chunks or for the disk. The function gives the place for each number in the list.
     */
    public static void createAll(
            List<TreeEntry> entries,
            IntFunction<Path> places,
            ChunkSource source,
            LocalChunkIndex local,
            LongConsumer progress)
            throws IOException {
        FileOperations.inParallel(IntStream.range(0, entries.size()).boxed().toList(), WRITERS, numbers -> {
            List<Integer> files = numbers.stream()
                    .filter(number -> entries.get(number).getKind() == Kind.FILE)
                    .toList();
            BlobDownloader downloader = new BlobDownloader(
                    source,
                    local,
                    files.stream()
                            .map(number -> entries.get(number).getContent())
                            .toList(),
                    progress);
            for (int number : numbers) {
                create(entries.get(number), places.apply(number), downloader);
            }
            FileOperations.flush(files.stream().map(places::apply).toList());
        });
    }

    /** Removes the permissions that the new tree withholds from unchanged entries. None is added: a user may have removed it. */
    private static void restrictUnchanged(Path root, Manifest wanted, Map<String, TreeEntry> before)
            throws IOException {
        for (TreeEntry entry : wanted.entries()) {
            TreeEntry old = before.get(entry.getPath());
            if (old != null
                    && Manifest.isSameContent(old, entry)
                    && (entry.getClosedBits() & ~old.getClosedBits()) != 0) {
                Path file = TreePaths.resolve(root, entry.getPath());
                FileModes.setPermissions(file, closing(FileModes.of(file) & PermissionBits.ALL, entry));
            }
        }
    }

    private static int closing(int bits, TreeEntry entry) {
        return PermissionBits.closing(bits, entry.getClosedBits(), entry.getKind() == Kind.FOLDER);
    }

    public static FileAttribute<?> permissionsOf(TreeEntry entry) {
        return FileModes.atMost(closing(entry.getKind() == Kind.FOLDER || entry.getExecutable() ? 0777 : 0666, entry));
    }

    /** Refuses a socket or pipe in a folder to be deleted. Scans skip such files, which would stop the update halfway. */
    private static void requireNoSpecialFile(Path root, List<TreeEntry> removed, Set<String> known) throws IOException {
        for (TreeEntry entry : removed) {
            if (entry.getKind() == Kind.FOLDER) {
                for (Path child : FileOperations.children(TreePaths.resolve(root, entry.getPath()))) {
                    if (!known.contains(
                            TreePaths.join(entry.getPath(), child.getFileName().toString()))) {
                        throw new FileSystemException(
                                child.toString(), null, "it is in a folder to be deleted; remove it, and try again");
                    }
                }
            }
        }
    }

    /** Creates one entry. If it is a file, its content must be the downloader's next blob. */
    private static void create(TreeEntry entry, Path place, BlobDownloader downloader) throws IOException {
        switch (entry.getKind()) {
            case FOLDER -> Files.createDirectory(place, permissionsOf(entry));
            case LINK -> FileOperations.link(place, entry.getTarget());
            case FILE -> downloader.createNext(entry.getContent(), place, permissionsOf(entry));
        }
    }
}
