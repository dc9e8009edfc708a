package io.waybill.fs.rules.dav;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import java.text.Normalizer;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The result of looking up a path in a fileset. No symbolic link is followed.
 *
 * @param path the path as the fileset spells it, as far as it exists
 * @param parent null for the root, and if the parent folder does not exist
 * @param inode null if the name is free
 */
public record ResolvedPath(
        String path, @Nullable Inode parent, @Nullable Inode inode) {
    /** Returns an inode that stands for the root, which has none in the tree. */
    public static Inode top(Instant created) {
        return new Inode(
                Inodes.ROOT, Inodes.ROOT, "", Kind.FOLDER, false, Inodes.nanosOf(created), Blobs.empty(), "", null);
    }

    /** Returns the Unicode forms of a name in the order to try them. Systems differ in the form that they ask in. */
    public static List<String> spellings(String name) {
        return Stream.of(
                        name,
                        Normalizer.normalize(name, Normalizer.Form.NFC),
                        Normalizer.normalize(name, Normalizer.Form.NFD))
                .distinct()
                .toList();
    }

    /** Resolves a path. {@code member} returns what a folder holds under the first of the given names that it has. */
    public static ResolvedPath find(Inode top, String path, BiFunction<Inode, List<String>, Optional<Inode>> member) {
        ResolvedPath resolved = new ResolvedPath("", null, top);
        for (String name : path.isEmpty() ? new String[0] : path.split("/", -1)) {
            Inode folder = resolved.isFolder() ? resolved.inode : null;
            Inode found = folder == null
                    ? null
                    : member.apply(folder, spellings(name)).orElse(null);
            resolved = new ResolvedPath(
                    TreePaths.join(resolved.path, found == null ? name : found.getName()), folder, found);
        }
        return resolved;
    }

    /** Returns whether a file or folder is there. Symbolic links are hidden from callers. */
    public boolean exists() {
        return inode != null && inode.getKind() != Kind.LINK;
    }

    public Inode found() {
        return requireNonNull(inode);
    }

    boolean isFolder() {
        return inode != null && Inodes.isFolder(inode);
    }

    Slot slot() {
        return new Slot(requireNonNull(parent).getId(), TreePaths.nameOf(path));
    }
}
