package io.waybill.intermezzo.sync;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.fs.Slot;
import io.waybill.fs.rules.state.ConflictNames;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.InodeTree;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Spares the folders that were deleted elsewhere but hold something unsynced here, such as an ignored file. Each stays
 * in the index, so no scan takes it for new, and it is deleted once it is empty.
 */
final class FolderDeletionFilter {
    private FolderDeletionFilter() {}

    /** Returns the records without the deletions of such folders. A spared folder whose name is needed moves aside. */
    static List<Modification> skipNonEmptyFolders(List<Modification> records, Path root, CacheCatalog catalog) {
        Set<Long> kept = new HashSet<>();
        Set<Long> above = new HashSet<>();
        Map<Slot, Inode> bySlot = new HashMap<>();
        List<Modification> possible = new ArrayList<>();
        for (Modification record : records) {
            Inode before = record.getBefore();
            if (record.getOperation() == Operation.RMDIR
                    && (above.contains(before.getId())
                            || hasUnsyncedFiles(before, root, catalog.index().tree()))) {
                kept.add(before.getId());
                above.add(before.getParent());
                bySlot.put(Inodes.slotOf(before), before);
                continue;
            }
            Inode inTheWay = record.getAfter() == null ? null : bySlot.remove(Inodes.slotOf(record.getAfter()));
            if (inTheWay != null) {
                possible.add(Inodes.rename(
                        inTheWay,
                        inTheWay.getParent(),
                        ConflictNames.of(inTheWay.getName(), catalog.replica(), Instant.now(), 1)));
            }
            possible.add(record);
        }
        synchronized (catalog) {
            catalog.keptFolders().clear();
            catalog.keptFolders().addAll(kept);
        }
        return possible;
    }

    private static boolean hasUnsyncedFiles(Inode folder, Path root, InodeTree known) {
        try (Stream<Path> names = Files.list(root.resolve(known.pathOf(folder.getId())))) {
            return names.anyMatch(
                    file -> known.child(folder.getId(), file.getFileName().toString()) == null);
        } catch (IOException | UncheckedIOException unreadable) {
            // The deletion meets the same failure, and reports it.
            return false;
        }
    }
}
