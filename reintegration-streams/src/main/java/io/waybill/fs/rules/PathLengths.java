package io.waybill.fs.rules;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/** Tells whether a change would make a path that is too long to be asked for. */
public final class PathLengths {
    /** The most inodes that are looked at below a folder. For a larger one, its stamp has the answer. */
    private static final int MAX_WALKED = 1000;

    private record Pending(long folder, int bytes) {}

    private PathLengths() {}

    public static boolean fits(String path) {
        return path.getBytes(UTF_8).length <= TreePaths.MAX_BYTES;
    }

    /** Whether all that is below an inode could still be named if that had another path. One that is no longer always will do. */
    public static boolean fits(Inode inode, String from, String to, View view) {
        int bytes = to.getBytes(UTF_8).length;
        return bytes <= from.getBytes(UTF_8).length || bytes + longestBelow(inode, view) <= TreePaths.MAX_BYTES;
    }

    /** The bytes that a name adds to the path of its folder. */
    static int step(String name) {
        return 1 + name.getBytes(UTF_8).length;
    }

    private static int longestBelow(Inode top, View view) {
        Deque<Pending> ahead =
                new ArrayDeque<>(Inodes.isFolder(top) ? List.of(new Pending(top.getId(), 0)) : List.of());
        int longest = 0;
        for (int left = MAX_WALKED; !ahead.isEmpty(); ) {
            Pending next = ahead.pop();
            for (Inode member : FolderTables.members(view, next.folder(), "", left)) {
                int bytes = next.bytes() + step(member.getName());
                longest = Math.max(longest, bytes);
                if (--left == 0) {
                    return Math.max(longest, ChangeStamps.longestPathBelow(top, view));
                }
                if (Inodes.isFolder(member)) {
                    ahead.push(new Pending(member.getId(), bytes));
                }
            }
        }
        return longest;
    }
}
