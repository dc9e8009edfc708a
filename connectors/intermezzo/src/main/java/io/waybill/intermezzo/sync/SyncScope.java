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

/** The part of a fileset that a synced folder follows. What lies outside is neither sent, fetched nor deleted. */
final class SyncScope {
    static final String IGNORE_FILE = ".waybillignore";

    private final List<String> only;
    private final IgnoreRules rules;

    private SyncScope(List<String> only, IgnoreRules rules) {
        this.only = only;
        this.rules = rules;
    }

    static SyncScope of(List<String> only) {
        return new SyncScope(only, IgnoreRules.NONE);
    }

    /** Returns this scope, or a new one if the ignore file has changed. */
    SyncScope refreshed(Path root) {
        Path file = root.resolve(IGNORE_FILE);
        IgnoreRules now = Files.isRegularFile(file, NOFOLLOW_LINKS) ? rules.reread(file) : IgnoreRules.NONE;
        return now.equals(rules) ? this : new SyncScope(only, now);
    }

    boolean isWhole() {
        return only.isEmpty() && rules.isEmpty();
    }

    /** Returns a test of whether an inode and all its folders are in scope. The test is valid until the tree changes. */
    Predicate<Inode> over(InodeTree tree) {
        Map<Long, Boolean> folders = new HashMap<>(Map.of(Inodes.ROOT, true));
        return inode -> isWhole() || covers(inode, tree, folders);
    }

    private boolean covers(Inode inode, InodeTree tree, Map<Long, Boolean> folders) {
        Deque<Inode> unknown = new ArrayDeque<>();
        Inode at = inode;
        while (at != null && !folders.containsKey(at.getParent())) {
            unknown.push(at);
            at = tree.get(at.getParent());
        }
        if (at == null || !folders.getOrDefault(at.getParent(), false)) {
            return false;
        }
        unknown.push(at);
        String path = tree.pathOf(at.getParent());
        boolean covered = true;
        for (Inode next : unknown) {
            path = TreePaths.join(path, next.getName());
            covered = covered && covers(path, Inodes.isFolder(next));
            if (Inodes.isFolder(next)) {
                folders.put(next.getId(), covered);
            }
        }
        return covered;
    }

    /** Tests only the path itself. The folders above it must be in scope too. */
    boolean covers(String path, boolean folder) {
        if (path.equals(IGNORE_FILE)) {
            return true;
        }
        if (!only.isEmpty()
                && only.stream()
                        .noneMatch(top -> TreePaths.isWithin(path, top) || (folder && TreePaths.isWithin(top, path)))) {
            return false;
        }
        return !rules.ignores(path, folder);
    }
}
