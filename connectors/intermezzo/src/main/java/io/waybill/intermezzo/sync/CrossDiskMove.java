package io.waybill.intermezzo.sync;

import io.waybill.avro.Kind;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.chunks.SparseOutput;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.FileChannel;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Renames a file or folder, also between disks. In that case a copy is made aside on the new disk, flushed, and renamed. */
final class CrossDiskMove {
    private CrossDiskMove() {}

    /** Returns false if it had to copy. A file that was written to during the copy then stays at its old path too. */
    static boolean move(Path from, Path to) throws IOException {
        try {
            Files.move(from, to, StandardCopyOption.ATOMIC_MOVE);
            return true;
        } catch (AtomicMoveNotSupportedException otherDisk) {
            Path aside = FileModes.privateFolder(SyncedFolder.stateOf(to.resolveSibling("")));
            Path copy = aside.resolve("crossing");
            Deque<Map.Entry<Path, Stamp>> copied = new ArrayDeque<>();
            try {
                FileOperations.delete(copy);
                copy(from, copy, copied);
                Files.move(copy, to, StandardCopyOption.ATOMIC_MOVE);
                FileOperations.flush(List.of(to.resolveSibling("")));
            } finally {
                FileOperations.delete(copy);
                deleteIfEmpty(aside);
            }
            for (Map.Entry<Path, Stamp> old : copied) {
                if (FileStamps.kindOf(old.getValue()) == Kind.FOLDER) {
                    deleteIfEmpty(old.getKey());
                } else if (old.getValue().equals(FileStamps.of(old.getKey()))) {
                    Files.delete(old.getKey());
                }
            }
            return false;
        }
    }

    /** Removes a folder, if it is there and empty. */
    static void deleteIfEmpty(Path folder) throws IOException {
        if (FileOperations.children(folder).isEmpty()) {
            Files.deleteIfExists(folder);
        }
    }

    private static void copy(Path from, Path to, Deque<Map.Entry<Path, Stamp>> copied) throws IOException {
        Stamp stamp = FileStamps.of(from);
        Kind kind = stamp == null ? null : FileStamps.kindOf(stamp);
        if (stamp == null || kind == null) {
            return;
        }
        copied.push(Map.entry(from, stamp));
        if (kind == Kind.LINK) {
            FileOperations.link(to, FileOperations.targetOf(from));
            return;
        }
        if (kind == Kind.FOLDER) {
            Files.createDirectory(to);
            for (Path child : FileOperations.children(from)) {
                copy(child, to.resolve(child.getFileName().toString()), copied);
            }
        } else {
            try (FileChannel channel = FileChannel.open(to, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
                    OutputStream output = new SparseOutput(channel)) {
                Files.copy(from, output);
            }
        }
        Files.setLastModifiedTime(to, FileTime.from(stamp.getModifiedNanos(), TimeUnit.NANOSECONDS));
        FileOperations.flush(List.of(to));
        FolderPermissions.inherit(from, to, FileStamps.permissions(stamp));
    }
}
