package io.waybill.fs.rules.dav;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.Inodes;
import java.text.Normalizer;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Where a path leads. No link is followed.
 *
 * @param path as the fileset spells it, as far as it exists
 * @param parent null for the top, and where there is no such folder
 * @param inode null where the name is free
 */
public record Place(
        String path, @Nullable Inode parent, @Nullable Inode inode) {
    /** The top has no inode in the tree. This stands for it. */
    public static Inode top(Instant created) {
        return new Inode(
                Inodes.ROOT, Inodes.ROOT, "", Kind.FOLDER, false, Inodes.nanosOf(created), Blobs.empty(), "", null);
    }

    /** The names to try for one that a caller gives, in order. Systems differ in the Unicode form that they ask in. */
    public static List<String> spellings(String name) {
        return Stream.of(
                        name,
                        Normalizer.normalize(name, Normalizer.Form.NFC),
                        Normalizer.normalize(name, Normalizer.Form.NFD))
                .distinct()
                .toList();
    }

    /** The function gives what a folder holds under the first of some names that it has. */
    public static Place find(Inode top, String path, BiFunction<Inode, List<String>, Optional<Inode>> member) {
        Place place = new Place("", null, top);
        for (String name : path.isEmpty() ? new String[0] : path.split("/", -1)) {
            Inode folder = place.isFolder() ? place.inode : null;
            Inode found = folder == null
                    ? null
                    : member.apply(folder, spellings(name)).orElse(null);
            place = new Place(TreePaths.join(place.path, found == null ? name : found.getName()), folder, found);
        }
        return place;
    }

    /** Callers see no links. */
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
