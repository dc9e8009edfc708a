package io.waybill.fs.rules.state;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/** Checks whether a change would create a path that is longer than a request may name. */
public final class PathLengths {
    /** The most inodes that are visited below a folder. For a larger folder, its stamp gives the longest path. */
    private static final int MAX_WALKED = 1000;

    private record Pending(long folder, int bytes) {}

    private PathLengths() {}

    public static boolean fits(String path) {
        return path.getBytes(UTF_8).length <= TreePaths.MAX_BYTES;
    }

    /** Returns whether all paths below an inode fit after a move. A move that does not lengthen the path always fits. */
    public static boolean fits(Inode inode, String from, String to, View view) {
        int bytes = to.getBytes(UTF_8).length;
        return bytes <= from.getBytes(UTF_8).length || bytes + longestBelow(inode, view) <= TreePaths.MAX_BYTES;
    }

    /** Returns the bytes that a name adds to the path of its folder. */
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
