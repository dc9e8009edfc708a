package io.waybill.eventlog.trees;

import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import java.util.List;
import java.util.stream.Stream;

/** Checks the names of packages and directories, whose parts between slashes are called arcs. The last arc names the package. */
public final class PackageNames {
    private PackageNames() {}

    /** Returns a directory's name in normal form, which is the same for every spelling. */
    public static String dir(String given) {
        List<String> arcs = Stream.of(Names.check("a name", given).split("/", -1))
                .filter(arc -> !arc.isEmpty())
                .toList();
        if (arcs.isEmpty()
                || arcs.contains(".")
                || arcs.contains("..")
                || arcs.get(0).equals(".waybill")) {
            throw Problem.BAD_NAME.exception(
                    "\"%s\" needs at least one arc, none of them . or .., and cannot start with .waybill", given);
        }
        return String.join("/", arcs);
    }

    public static String pkg(String given) {
        String name = dir(given);
        if (!name.contains("/")) {
            throw Problem.BAD_NAME.exception("a package is named dir/name, and \"%s\" has no directory", given);
        }
        return name;
    }

    /** Returns the first arc, which is the log's key, so that all that one rule reads is in one partition. */
    public static String keyOf(String name) {
        return name.contains("/") ? name.substring(0, name.indexOf('/')) : name;
    }

    /** Orders names by directory, and then by the last arc. */
    public static int compare(String left, String right) {
        int byDir = Names.compare(TreePaths.parentOf(left), TreePaths.parentOf(right));
        return byDir != 0 ? byDir : Names.compare(left, right);
    }
}
