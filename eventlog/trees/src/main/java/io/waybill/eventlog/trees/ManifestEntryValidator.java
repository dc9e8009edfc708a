package io.waybill.eventlog.trees;

import io.waybill.avro.Kind;
import io.waybill.avro.TreeEntry;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.schemas.MalformedException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/** Checks a manifest's entries one by one: every path is plain, comes once, and lies in a folder that came before. */
final class ManifestEntryValidator {
    /** The folders whose paths are a prefix of the last path. In sorted order, no later entry can be in another folder. */
    private final Deque<String> folders = new ArrayDeque<>(List.of(""));

    private String previous = "";

    void accept(TreeEntry entry) {
        String path = TreePaths.check(entry.getPath());
        while (!path.startsWith(folders.element())) {
            folders.pop();
        }
        if (Names.compare(previous, path) >= 0
                || !folders.contains(TreePaths.parentOf(path))
                || path.equals(TreeUpdate.STAGING)) {
            throw TreePaths.BAD_PATH.exception(
                    "\"%s\" is out of order, reserved, or not in a folder of the tree", path);
        }
        int closable = entry.getKind() == Kind.LINK ? 0 : PermissionBits.closedBits(0, entry.getKind() == Kind.FOLDER);
        if ((entry.getClosedBits() & ~closable) != 0) {
            throw new MalformedException("\"%s\" has permissions that a package cannot keep".formatted(path));
        }
        switch (entry.getKind()) {
            case FOLDER -> folders.push(path);
            case LINK -> TreePaths.checkTarget(path, entry.getTarget());
            case FILE -> Blobs.check(entry.getContent());
        }
        previous = path;
    }
}
