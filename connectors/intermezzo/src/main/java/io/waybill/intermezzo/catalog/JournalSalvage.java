package io.waybill.intermezzo.catalog;

import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.ConflictNames;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;

/** Saves what a damaged journal would lose in a new folder {@code damaged-N}, which only the user removes. */
public final class JournalSalvage {
    private static final String PREFIX = "damaged-";

    private JournalSalvage() {}

    /** Returns the new folder, with a durable copy of the journal in it. */
    static Path keep(Path journal) throws IOException {
        Path kept = journal.resolveSibling(PREFIX + 1);
        for (int number = 2; Files.exists(kept); number++) {
            kept = journal.resolveSibling(PREFIX + number);
        }
        Path copy = Files.copy(journal, Files.createDirectory(kept).resolve(journal.getFileName()));
        FileOperations.flush(List.of(copy, kept, kept.resolveSibling("")));
        return kept;
    }

    /** Moves the unsent files whose folder is lost to the top, under names like those of conflict copies. */
    static void adoptOrphans(CacheIndex index, String replica) {
        InodeTree tree = index.tree();
        for (long id : List.copyOf(index.unsent())) {
            Inode inode = tree.get(id);
            if (inode != null && !Inodes.isFolder(inode) && tree.ancestry(id) == null) {
                String name;
                int attempt = 0;
                do {
                    name = ConflictNames.of(inode.getName(), replica, Instant.now(), ++attempt);
                } while (tree.child(Inodes.ROOT, name) != null);
                index.log(id, Inodes.moved(inode, Inodes.ROOT, name));
            }
        }
    }

    /** Moves a mount's files that have lost their names out of the reach of eviction, once for each damaged journal. */
    public static void keepContent(Path cache, Path data, Supplier<Set<String>> namedFiles) throws IOException {
        for (Path kept : FileOperations.children(cache)) {
            if (kept.getFileName().toString().startsWith(PREFIX) && !Files.exists(contentIn(kept))) {
                Path draft = Files.createDirectories(kept.resolve("content.new"));
                Set<String> named = namedFiles.get();
                for (Path file : FileOperations.children(data)) {
                    if (!named.contains(file.getFileName().toString())) {
                        Files.move(file, draft.resolve(file.getFileName()), StandardCopyOption.ATOMIC_MOVE);
                    }
                }
                FileOperations.flush(List.of(Files.move(draft, contentIn(kept), StandardCopyOption.ATOMIC_MOVE), kept));
            }
        }
    }

    static Path contentIn(Path kept) {
        return kept.resolve("content");
    }
}
