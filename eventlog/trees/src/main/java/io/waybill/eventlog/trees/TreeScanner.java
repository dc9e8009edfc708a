package io.waybill.eventlog.trees;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.chunks.Blobs;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFileAttributes;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;

/** Reads a folder into a manifest. */
public final class TreeScanner {
    private final Function<Path, Blobs.Sink> sinks;
    private final Consumer<Path> skipped;
    private final List<TreeEntry> entries = new ArrayList<>();

    private TreeScanner(Function<Path, Blobs.Sink> sinks, Consumer<Path> skipped) {
        this.sinks = sinks;
        this.skipped = skipped;
    }

    /** Each file's chunks go to the sink made for it. Sockets, pipes and devices are skipped. */
    public static Manifest scan(Path root, Function<Path, Blobs.Sink> sinks, Consumer<Path> skipped)
            throws IOException {
        TreeScanner scanner = new TreeScanner(sinks, skipped);
        scanner.visit(root, "");
        scanner.entries.sort(Comparator.comparing(TreeEntry::getPath, Names::compare));
        return Manifest.of(scanner.entries);
    }

    /** Fails if the file has changed since its attributes were read, so that no mixed content gets out. */
    public static Blob cut(Path file, BasicFileAttributes before, Blobs.Sink sink) throws IOException {
        try (InputStream input = Files.newInputStream(file, NOFOLLOW_LINKS)) {
            Blob blob = Blobs.cut(input, sink);
            BasicFileAttributes after = FileOperations.attributes(file);
            if (after == null
                    || blob.getSize() != before.size()
                    || after.size() != before.size()
                    || !after.lastModifiedTime().equals(before.lastModifiedTime())) {
                throw new FileSystemException(file.toString(), null, "it changed while it was being read");
            }
            return blob;
        }
    }

    private void visit(Path folder, String parent) throws IOException {
        for (Path child : FileOperations.children(folder)) {
            String path = TreePaths.join(parent, child.getFileName().toString());
            if (path.equals(TreeUpdate.STAGING) || path.equals(TreeUpdate.NOTES)) {
                continue;
            }
            if (!TreePaths.isSpellable(child)) {
                throw new FileSystemException(child.toString(), null, "its name is not UTF-8; rename it");
            }
            PosixFileAttributes found = Files.readAttributes(child, PosixFileAttributes.class, NOFOLLOW_LINKS);
            int closedBits = PermissionBits.closedBits(FileModes.bitsOf(found.permissions()), found.isDirectory());
            if (found.isDirectory()) {
                entries.add(new TreeEntry(path, Kind.FOLDER, false, Blobs.empty(), "", closedBits));
                visit(child, path);
            } else if (found.isSymbolicLink()) {
                entries.add(new TreeEntry(path, Kind.LINK, false, Blobs.empty(), FileOperations.targetOf(child), 0));
            } else if (found.isRegularFile()) {
                entries.add(new TreeEntry(
                        path,
                        Kind.FILE,
                        FileOperations.isExecutable(found),
                        cut(child, found, sinks.apply(child)),
                        "",
                        closedBits));
            } else {
                skipped.accept(child);
            }
        }
    }
}
