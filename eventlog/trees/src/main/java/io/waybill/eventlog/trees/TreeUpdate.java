package io.waybill.eventlog.trees;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Kind;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.Downloader;
import io.waybill.eventlog.chunks.LocalChunks;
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

/** Makes a folder into another tree. All new content is written aside and flushed before the first name changes. */
public final class TreeUpdate {
    /** The one name that a tree cannot have at its top. It stays after a failure of the line, with what has arrived. */
    public static final String STAGING = ".waybill-staging";

    /** What Waybill notes about a folder on a disk without extended attributes. Scans leave it out. */
    public static final String NOTES = ".waybill-version";

    private static final int WRITERS = 3;

    private TreeUpdate() {}

    /** The first manifest is what the folder holds now. */
    public static void apply(
            Path root, Manifest present, Manifest wanted, ChunkSource depot, LocalChunks local, LongConsumer progress)
            throws IOException {
        Map<String, TreeEntry> before = present.byPath();
        Map<String, TreeEntry> after = wanted.byPath();
        List<TreeEntry> changed = wanted.entries().stream()
                .filter(entry -> !before.containsKey(entry.getPath())
                        || !Manifest.isSameContent(entry, before.get(entry.getPath())))
                .toList();
        List<TreeEntry> leaving = present.entries().stream()
                .filter(old -> !after.containsKey(old.getPath())
                        || requireNonNull(after.get(old.getPath())).getKind() != old.getKind())
                .toList();
        requireNoSpecialFile(root, leaving, before.keySet());
        Path aside = root.resolve(STAGING);
        Path staging = aside.resolve("new");
        if (!Files.isDirectory(aside, NOFOLLOW_LINKS)) {
            Disk.delete(aside);
        }
        Files.createDirectories(root);
        FileModes.privateFolder(aside);
        Leftovers.gather(staging, aside.resolve("earlier"), local);
        Files.createDirectories(staging);
        try {
            createAll(changed, number -> staging.resolve(String.valueOf(number)), depot, local, progress);
            for (int place = leaving.size() - 1; place >= 0; place--) {
                Files.delete(TreePaths.resolve(root, leaving.get(place).getPath()));
            }
            closeKept(root, wanted, before);
            for (int place = 0; place < changed.size(); place++) {
                TreeEntry entry = changed.get(place);
                Path fresh = staging.resolve(String.valueOf(place));
                Path file = TreePaths.resolve(root, entry.getPath());
                if (entry.getKind() == Kind.FILE && Files.isRegularFile(file, NOFOLLOW_LINKS)) {
                    FileModes.succeed(
                            file,
                            fresh,
                            closing(
                                    Permissions.withExecutable(
                                            FileModes.of(file) & Permissions.ALL, entry.getExecutable()),
                                    entry));
                }
                Files.move(fresh, file, StandardCopyOption.ATOMIC_MOVE);
            }
        } catch (IOException e) {
            Disk.delete(aside);
            throw e;
        }
        Disk.delete(aside);
    }

    /**
     * Creates entries at places where nothing is, and flushes the files. A few threads share the work, so that one writes
     * while another waits for chunks or for the disk. The function gives the place for each number in the list.
     */
    public static void createAll(
            List<TreeEntry> entries,
            IntFunction<Path> places,
            ChunkSource depot,
            LocalChunks local,
            LongConsumer progress)
            throws IOException {
        Disk.sideBySide(IntStream.range(0, entries.size()).boxed().toList(), WRITERS, numbers -> {
            List<Integer> files = numbers.stream()
                    .filter(number -> entries.get(number).getKind() == Kind.FILE)
                    .toList();
            Downloader downloader = new Downloader(
                    depot,
                    local,
                    files.stream()
                            .map(number -> entries.get(number).getContent())
                            .toList(),
                    progress);
            for (int number : numbers) {
                create(entries.get(number), places.apply(number), downloader);
            }
            Disk.flush(files.stream().map(places::apply).toList());
        });
    }

    /** What stays in place is closed to whom the new tree closes it. Nothing is opened, since a user may have closed it here. */
    private static void closeKept(Path root, Manifest wanted, Map<String, TreeEntry> before) throws IOException {
        for (TreeEntry entry : wanted.entries()) {
            TreeEntry old = before.get(entry.getPath());
            if (old != null
                    && Manifest.isSameContent(old, entry)
                    && (entry.getClosedBits() & ~old.getClosedBits()) != 0) {
                Path file = TreePaths.resolve(root, entry.getPath());
                FileModes.setPermissions(file, closing(FileModes.of(file) & Permissions.ALL, entry));
            }
        }
    }

    private static int closing(int bits, TreeEntry entry) {
        return Permissions.closing(bits, entry.getClosedBits(), entry.getKind() == Kind.FOLDER);
    }

    /** A file or folder has these from its first moment. */
    public static FileAttribute<?> permissionsOf(TreeEntry entry) {
        return FileModes.atMost(closing(entry.getKind() == Kind.FOLDER || entry.getExecutable() ? 0777 : 0666, entry));
    }

    /** A scan skips sockets and pipes. One in a folder that has to go would stop the switch halfway. */
    private static void requireNoSpecialFile(Path root, List<TreeEntry> leaving, Set<String> known) throws IOException {
        for (TreeEntry entry : leaving) {
            if (entry.getKind() == Kind.FOLDER) {
                for (Path child : Disk.children(TreePaths.resolve(root, entry.getPath()))) {
                    if (!known.contains(
                            TreePaths.join(entry.getPath(), child.getFileName().toString()))) {
                        throw new FileSystemException(
                                child.toString(), null, "it is in a folder that has to go; remove it, and try again");
                    }
                }
            }
        }
    }

    /** A file must be the downloader's next. */
    private static void create(TreeEntry entry, Path place, Downloader downloader) throws IOException {
        switch (entry.getKind()) {
            case FOLDER -> Files.createDirectory(place, permissionsOf(entry));
            case LINK -> Disk.link(place, entry.getTarget());
            case FILE -> downloader.createNext(entry.getContent(), place, permissionsOf(entry));
        }
    }
}
