package io.waybill.intermezzo.sync;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Inode;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.Index;
import io.waybill.intermezzo.catalog.InodeTree;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * The disks of a synced folder.
 *
 * @param mountPoints the paths below its top on which others are mounted
 * @param keepPermissions whether the folder's own has any
 */
record Disks(Set<String> mountPoints, boolean keepPermissions) {
    private static final Path TABLE = Path.of("/proc/self/mountinfo");
    private static final Pattern ESCAPE = Pattern.compile("\\\\([0-7]{3})");

    /** Only Linux has the table. Unlike device numbers, it shows a folder that is bound from the same disk too. */
    Disks refreshed(Path root) throws IOException {
        String table = Files.exists(TABLE) ? new String(Files.readAllBytes(TABLE), UTF_8) : "";
        String prefix = root + "/";
        return new Disks(
                table.lines()
                        .map(line -> ESCAPE.matcher(line.split(" ", 6)[4])
                                .replaceAll(code -> Matcher.quoteReplacement(
                                        Character.toString(Integer.parseInt(code.group(1), 8)))))
                        .filter(point -> point.startsWith(prefix))
                        .map(point -> point.substring(prefix.length()))
                        .collect(Collectors.toSet()),
                keepPermissions);
    }

    /** The id of the nearest mount point at or above an inode, or of the top. */
    static long topOf(long id, InodeTree tree, Index index) {
        return requireNonNullElse(tree.ancestry(id), List.<Inode>of()).stream()
                .mapToLong(Inode::getId)
                .filter(above -> Stamps.isMountPoint(index.stamp(above)))
                .findFirst()
                .orElse(Inodes.ROOT);
    }
}
