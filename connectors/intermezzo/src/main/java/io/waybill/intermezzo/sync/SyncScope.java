package io.waybill.intermezzo.sync;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.catalog.InodeTree;
import io.waybill.intermezzo.ignore.IgnoreRules;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/**
 * Selects what a folder syncs: the selected paths (all if there are none), less those that the ignore file matches.
 * Whatever lies outside is neither sent, fetched nor deleted.
 */
final class SyncScope {
    static final String IGNORE_FILE = ".waybillignore";

    private final List<String> selectedPaths;
    private final IgnoreRules rules;

    private SyncScope(List<String> selectedPaths, IgnoreRules rules) {
        this.selectedPaths = selectedPaths;
        this.rules = rules;
    }

    static SyncScope of(List<String> selectedPaths) {
        return new SyncScope(selectedPaths, IgnoreRules.NONE);
    }

    /** Returns this scope, or a new one if the ignore file has changed. */
    SyncScope refreshed(Path root) {
        Path file = root.resolve(IGNORE_FILE);
        IgnoreRules now = Files.isRegularFile(file, NOFOLLOW_LINKS) ? rules.reread(file) : IgnoreRules.NONE;
        return now.equals(rules) ? this : new SyncScope(selectedPaths, now);
    }

    boolean coversEverything() {
        return selectedPaths.isEmpty() && rules.isEmpty();
    }

    /** Returns a test of whether an inode and all its folders are in scope. The test is valid until the tree changes. */
    Predicate<Inode> inodeFilter(InodeTree tree) {
        Map<Long, Boolean> coveredByFolderId = new HashMap<>(Map.of(Inodes.ROOT, true));
        return inode -> coversEverything() || coversWithAncestors(inode, tree, coveredByFolderId);
    }

    private boolean coversWithAncestors(Inode inode, InodeTree tree, Map<Long, Boolean> coveredByFolderId) {
        Deque<Inode> unknown = new ArrayDeque<>();
        Inode at = inode;
        while (at != null && !coveredByFolderId.containsKey(at.getParent())) {
            unknown.push(at);
            at = tree.get(at.getParent());
        }
        if (at == null || !coveredByFolderId.getOrDefault(at.getParent(), false)) {
            return false;
        }
        unknown.push(at);
        String path = tree.pathOf(at.getParent());
        boolean covered = true;
        for (Inode next : unknown) {
            path = TreePaths.join(path, next.getName());
            covered = covered && covers(path, Inodes.isFolder(next));
            if (Inodes.isFolder(next)) {
                coveredByFolderId.put(next.getId(), covered);
            }
        }
        return covered;
    }

    /** Tests only the path itself. The folders above it must be in scope too. */
    boolean covers(String path, boolean folder) {
        if (path.equals(IGNORE_FILE)) {
            return true;
        }
        if (!selectedPaths.isEmpty()
                && selectedPaths.stream()
                        .noneMatch(top -> TreePaths.isWithin(path, top) || (folder && TreePaths.isWithin(top, path)))) {
            return false;
        }
        return !rules.ignores(path, folder);
    }
}
