package io.waybill.intermezzo.sync;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.CacheIndex;
import io.waybill.intermezzo.catalog.InodeTree;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** The disks under a synced folder: the mount points below its root, and whether the root's own disk stores permissions. */
record FolderDisks(Set<String> mountPoints, boolean keepPermissions) {
    private static final Path TABLE = Path.of("/proc/self/mountinfo");
    private static final Pattern ESCAPE = Pattern.compile("\\\\([0-7]{3})");

    /** Rereads Linux's mount table. Unlike device numbers, the table also shows a bind mount from the same disk. */
    FolderDisks refreshed(Path root) throws IOException {
        String table = Files.exists(TABLE) ? new String(Files.readAllBytes(TABLE), UTF_8) : "";
        String prefix = root + "/";
        return new FolderDisks(
                table.lines()
                        .map(line -> ESCAPE.matcher(line.split(" ", 6)[4])
                                .replaceAll(code -> Matcher.quoteReplacement(
                                        Character.toString(Integer.parseInt(code.group(1), 8)))))
                        .filter(point -> point.startsWith(prefix))
                        .map(point -> point.substring(prefix.length()))
                        .collect(Collectors.toSet()),
                keepPermissions);
    }

    /** Returns the id of the nearest mount point at or above an inode, or that of the root. */
    static long topOf(long id, InodeTree tree, CacheIndex index) {
        return requireNonNullElse(tree.ancestry(id), List.<Inode>of()).stream()
                .mapToLong(Inode::getId)
                .filter(above -> FileStamps.isMountPoint(index.stamp(above)))
                .findFirst()
                .orElse(Inodes.ROOT);
    }
}
