package io.waybill.intermezzo.sync;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.PermissionBits;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.InodeTree;
import io.waybill.intermezzo.posix.CLibrary;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/** Sets the permissions of the files and folders that incoming records create or change. */
final class FolderPermissions {
    private static final int OWNER_WRITES = 0200;
    private static final int GROUP = 0070;

    private final Path root;
    private final InodeTree known;
    private final Set<Long> opened = new HashSet<>();

    FolderPermissions(Path root, InodeTree known) {
        this.root = root;
        this.known = known;
    }

    /** Returns a changed inode's permissions. Users who were shut out locally, unknown to the fileset, stay shut out. */
    static int after(Inode before, Inode after, Stamp stamp) {
        int present = FileStamps.permissions(stamp);
        Integer bits = after.getPermissions();
        if (bits == null || bits.equals(before.getPermissions())) {
            return Inodes.isFile(after) && before.getExecutable() != after.getExecutable()
                    ? PermissionBits.withExecutable(present, after.getExecutable())
                    : present;
        }
        int knownClosed = before.getPermissions() == null ? 0 : PermissionBits.closedClasses(before.getPermissions());
        return bits & ~(PermissionBits.closedClasses(present) & ~knownClosed);
    }

    /** Creates a folder, which is closed to others until it has been given the inode's permissions. */
    static void createFolder(Path place, Inode inode) throws IOException {
        give(
                inode.getPermissions() == null
                        ? Files.createDirectory(place)
                        : Files.createDirectory(place, FileModes.atMost(0700)),
                inode);
    }

    static void give(Path fresh, Inode inode) throws IOException {
        if (inode.getPermissions() != null) {
            FileModes.setPermissions(fresh, inode.getPermissions());
        }
    }

    /**
     * Gives a replacement file the local attributes of the old one. Without the access control list, the bits that were
     * its mask would open the file to the owner's group.
     */
    static void inherit(Path old, Path fresh, int bits) throws IOException {
        if ((FileModes.of(old) & GROUP) != 0) {
            CLibrary.copyAccessList(old, fresh);
        }
        FileModes.copyToReplacement(old, fresh, bits);
    }

    /** Lets the agent into the read-only folders in which a record changes a name, until {@link #close}. */
    void open(Modification record) throws IOException {
        if (record.getOperation() == Operation.SETATTR) {
            return;
        }
        List<Long> ids = Stream.of(record.getBefore(), record.getAfter())
                .filter(Objects::nonNull)
                .flatMap(inode -> Stream.of(inode.getParent(), inode.getId()))
                .toList();
        for (long id : ids) {
            Inode folder = known.get(id);
            if (folder != null
                    && Inodes.isFolder(folder)
                    && folder.getPermissions() != null
                    && (folder.getPermissions() & OWNER_WRITES) == 0) {
                Path path = TreePaths.resolve(root, known.pathOf(id));
                if (Files.isDirectory(path, NOFOLLOW_LINKS) && !Files.isWritable(path)) {
                    FileModes.set(path, FileModes.of(path) | OWNER_WRITES);
                    opened.add(id);
                }
            }
        }
    }

    void close() throws IOException {
        List<Long> ids = opened.stream().filter(id -> known.get(id) != null).toList();
        opened.clear();
        for (long id : ids) {
            Path path = TreePaths.resolve(root, known.pathOf(id));
            FileModes.set(path, FileModes.of(path) & ~OWNER_WRITES);
        }
    }
}
