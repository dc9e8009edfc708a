package io.waybill.eventlog.trees;

import io.waybill.avro.Kind;
import io.waybill.avro.TreeEntry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.LongConsumer;

/** Makes a folder into another tree. All new content is written aside and flushed before the first name changes. */
public final class TreeUpdate {
    /** The one name that a tree cannot have at its top. */
    static final String STAGING = ".waybill-staging";

    private TreeUpdate() {}

    /** The first manifest is what the folder holds now. */
    public static void apply(
            Path root, Manifest present, Manifest wanted, ChunkSource depot, LocalChunks local, LongConsumer progress)
            throws IOException {
        Map<String, TreeEntry> before = present.byPath();
        Map<String, TreeEntry> after = wanted.byPath();
        List<TreeEntry> changed = wanted.entries().stream()
                .filter(entry -> !entry.equals(before.get(entry.getPath())))
                .toList();
        Path staging = root.resolve(STAGING);
        Disk.delete(staging);
        Files.createDirectories(staging);
        try {
            stage(changed, staging, depot, local, progress);
            for (int place = present.entries().size() - 1; place >= 0; place--) {
                TreeEntry old = present.entries().get(place);
                TreeEntry successor = after.get(old.getPath());
                if (successor == null || successor.getKind() != old.getKind()) {
                    Files.delete(TreePaths.resolve(root, old.getPath()));
                }
            }
            for (int place = 0; place < changed.size(); place++) {
                Files.move(
                        staging.resolve(String.valueOf(place)),
                        TreePaths.resolve(root, changed.get(place).getPath()),
                        StandardCopyOption.ATOMIC_MOVE);
            }
        } finally {
            Disk.delete(staging);
        }
    }

    /** Creates an entry at a place where nothing is. A file must be the downloader's next. */
    public static void create(TreeEntry entry, Path place, Downloader downloader) throws IOException {
        switch (entry.getKind()) {
            case FOLDER -> Files.createDirectory(place);
            case LINK -> Disk.link(place, entry.getTarget());
            case FILE -> downloader.createNext(entry.getContent(), place, entry.getExecutable());
        }
    }

    private static void stage(
            List<TreeEntry> entries, Path staging, ChunkSource depot, LocalChunks local, LongConsumer progress)
            throws IOException {
        Downloader downloader = new Downloader(
                depot,
                local,
                entries.stream()
                        .filter(entry -> entry.getKind() == Kind.FILE)
                        .map(TreeEntry::getContent)
                        .toList(),
                progress);
        List<Path> files = new ArrayList<>();
        for (int number = 0; number < entries.size(); number++) {
            Path place = staging.resolve(String.valueOf(number));
            create(entries.get(number), place, downloader);
            if (entries.get(number).getKind() == Kind.FILE) {
                files.add(place);
            }
        }
        Disk.flush(files);
    }
}
