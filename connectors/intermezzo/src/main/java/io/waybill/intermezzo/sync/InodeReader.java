package io.waybill.intermezzo.sync;

import static io.waybill.fs.rules.state.Inodes.withAttributes;
import static io.waybill.fs.rules.state.Inodes.withId;
import static io.waybill.fs.rules.state.Inodes.withPermissions;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads the files that one scan finds into inodes, which have no ids yet. */
final class InodeReader {
    private final Path root;
    private final FolderDisks disks;
    private final ChunkListCache lists;
    private final Set<Path> unflushed = new LinkedHashSet<>();

    InodeReader(Path root, FolderDisks disks, ChunkListCache lists) {
        this.lists = lists;
        this.root = root;
        this.disks = disks;
    }

    boolean isMountPoint(String path) {
        return disks.mountPoints().contains(path);
    }

    Inode folder(long parent, String path, Stamp stamp) {
        return inode(parent, path, stamp, Blobs.empty(), "");
    }

    /** Returns null if the file changed while it was read, so that no mixed content is sent. */
    @Nullable
    Inode fileOrLink(long parent, String path, Stamp stamp) throws IOException {
        Path file = root.resolve(path);
        FileStamps.awaitNextTick(stamp);
        try {
            Inode found = FileStamps.kindOf(stamp) == Kind.LINK
                    ? inode(parent, path, stamp, Blobs.empty(), FileOperations.targetOf(file))
                    : inode(parent, path, stamp, Blobs.of(file, lists), "");
            if (Inodes.isFile(found)) {
                unflushed.add(file);
            }
            noteName(path);
            return stamp.equals(FileStamps.of(file)) ? found : null;
        } catch (IOException e) {
            if (stamp.equals(FileStamps.of(file))) {
                throw e;
            }
            return null;
        }
    }

    /** Makes {@code found} an inode's next version. Only attributes that changed on this disk count, since it may round them. */
    Inode nextVersion(Inode before, @Nullable Stamp old, Inode found, Stamp stamp) {
        boolean sameMode = !disks.keepPermissions()
                || (old != null && FileStamps.permissions(old) == FileStamps.permissions(stamp));
        boolean sameTime =
                Inodes.isFolder(before) || (old != null && old.getModifiedNanos() == stamp.getModifiedNanos());
        Inode mode = sameMode ? before : found;
        return withPermissions(
                withAttributes(
                        withId(found, before.getId()),
                        mode.getExecutable(),
                        (sameTime ? before : found).getModifiedNanos()),
                mode.getPermissions());
    }

    /** Notes a name that is about to be logged, so that its folder is flushed. */
    void noteName(String path) {
        unflushed.add(root.resolve(path).resolveSibling(""));
    }

    /**
     * Flushes what is about to be logged, since a power cut that undid it would pass for an edit. Returns false if some
     * has gone.
     */
    boolean flush() {
        boolean steady = true;
        try {
            FileOperations.flush(List.copyOf(unflushed));
        } catch (IOException someFailed) {
            for (Path path : unflushed) {
                try {
                    FileOperations.flush(List.of(path));
                } catch (IOException goneOrNotFlushable) {
                    steady &= Files.exists(path, NOFOLLOW_LINKS);
                }
            }
        }
        return steady;
    }

    private Inode inode(long parent, String path, Stamp stamp, Blob content, String target) {
        Inode bare = new Inode(
                Inodes.ROOT,
                parent,
                TreePaths.nameOf(path),
                requireNonNull(FileStamps.kindOf(stamp)),
                false,
                stamp.getModifiedNanos(),
                content,
                target,
                null);
        return disks.keepPermissions() ? withPermissions(bare, FileStamps.permissions(stamp)) : bare;
    }
}
