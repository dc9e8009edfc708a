package io.waybill.eventlog.trees;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Checks and resolves paths within a tree. The paths are untrusted, and must never lead out of the tree. */
public final class TreePaths {
    public static final Problem BAD_PATH = new Problem("BadPath", RefusalKind.INVALID);
    public static final int MAX_BYTES = 4096;

    private TreePaths() {}

    /** Any name that Linux takes is allowed, as it is: names are neither folded nor normalised. */
    public static String check(String path) {
        if (path.getBytes(UTF_8).length > MAX_BYTES) {
            throw BAD_PATH.exception("a path has over %d bytes: %s", MAX_BYTES, path);
        }
        for (String name : path.split("/", -1)) {
            if (name.isEmpty()
                    || name.equals(".")
                    || name.equals("..")
                    || name.indexOf(0) >= 0
                    || name.getBytes(UTF_8).length > Names.MAX_BYTES) {
                throw BAD_PATH.exception(
                        "\"%s\" is not a relative path of plain names, each of up to %d bytes", path, Names.MAX_BYTES);
            }
        }
        return path;
    }

    public static void checkTarget(String path, String target) {
        if (target.isEmpty() || target.indexOf(0) >= 0 || target.getBytes(UTF_8).length >= MAX_BYTES) {
            throw BAD_PATH.exception("the link %s has no usable target", path);
        }
    }

    /** Returns the path of the parent folder, which is the empty string for a name at the top. */
    public static String parentOf(String path) {
        return path.substring(0, Math.max(path.lastIndexOf('/'), 0));
    }

    public static String nameOf(String path) {
        return path.substring(path.lastIndexOf('/') + 1);
    }

    public static String join(String parent, String name) {
        return parent.isEmpty() ? name : parent + "/" + name;
    }

    /** Whether the path is that folder or lies below it. Everything lies below the empty path. */
    public static boolean isWithin(String path, String folder) {
        return folder.isEmpty()
                || (path.startsWith(folder)
                        && (path.length() == folder.length() || path.charAt(folder.length()) == '/'));
    }

    /** Resolves a path under the root, and refuses it if an existing parent is not a real folder, such as a link. */
    public static Path resolve(Path root, String path) throws IOException {
        return resolve(root, path, new HashSet<>());
    }

    /** Resolves one of many paths. The set caches the parents known to be real folders, and this call adds to it. */
    public static Path resolve(Path root, String path, Set<String> realFolders) throws IOException {
        List<String> real = new ArrayList<>();
        for (String parent = parentOf(check(path));
                !parent.isEmpty() && !realFolders.contains(parent);
                parent = parentOf(parent)) {
            BasicFileAttributes found = FileOperations.attributes(root.resolve(parent));
            if (found != null && !found.isDirectory()) {
                throw new FileSystemException(
                        root.resolve(parent).toString(),
                        null,
                        found.isSymbolicLink()
                                ? "it is a link, and nothing is read or written through one"
                                : "it is not a folder");
            }
            if (found != null) {
                real.add(parent);
            }
        }
        realFolders.addAll(real);
        return root.resolve(path);
    }

    /** Whether Java can spell the file's name, which it cannot if that is not UTF-8. */
    public static boolean isSpellable(Path file) {
        try {
            return file.getFileSystem().getPath(file.toString()).equals(file);
        } catch (InvalidPathException e) {
            return false;
        }
    }
}
