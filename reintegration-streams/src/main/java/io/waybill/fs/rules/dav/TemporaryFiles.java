package io.waybill.fs.rules.dav;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.PermissionsBorrowed;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.trees.PermissionBits;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Keeps a new file as private as the files of which it may be a temporary copy: those that its caller has locked in the
 * same folder, and those whose name it extends. WebDAV gives a program no way to set permissions itself.
 */
final class TemporaryFiles {
    /** How many offsets in a name are tried as the start of the original's name. Programs add only a short prefix. */
    private static final int MAX_STARTS = 6;

    private static final int OTHERS_READ = 0044;
    private static final int OTHERS = 0066;

    private TemporaryFiles() {}

    /** Creates a file or folder under a free name. A model that has permissions of its own keeps them. */
    static Inode create(Inode model, ResolvedPath resolved, String nonce, DavContext context) {
        int others = context.thirdEdition && model.getPermissions() == null
                ? originals(resolved, Inodes.isFile(model), context).reduce(OTHERS, (one, other) -> one & other)
                : OTHERS;
        if ((others & OTHERS_READ) == OTHERS_READ) {
            return context.create(model, resolved.slot(), nonce);
        }
        if (Inodes.isFolder(model)) {
            return context.create(
                    Inodes.withPermissions(model, PermissionBits.withExecutable(0600 | others, true)),
                    resolved.slot(),
                    nonce);
        }
        Inode created = context.create(
                Inodes.withPermissions(model, PermissionBits.withExecutable(0600 | others, model.getExecutable())),
                resolved.slot(),
                nonce);
        context.tree.add(new PermissionsBorrowed(created.getId()));
        return created;
    }

    /** Returns whether a name is the original with a prefix or suffix, such as {@code .plan.txt.swp} or {@code plan~}. */
    static boolean isExtension(String name, String original) {
        return !name.equals(original) && partsOf(name).contains(original);
    }

    /** Returns the permissions of the possible originals. A program may also work in a folder named after the original. */
    private static Stream<Integer> originals(ResolvedPath resolved, boolean file, DavContext context) {
        Inode folder = requireNonNull(resolved.parent());
        List<String> parts = partsOf(TreePaths.nameOf(resolved.path()));
        Stream<Integer> siblings = named(folder.getId(), parts, context);
        return !file
                ? siblings
                : Stream.of(
                                siblings,
                                named(folder.getParent(), partsOf(folder.getName()), context),
                                locked(resolved, parts, context))
                        .flatMap(Function.identity());
    }

    private static Stream<Integer> named(long folder, List<String> names, DavContext context) {
        return names.stream()
                .flatMap(name -> ResolvedPath.spellings(name).stream())
                .flatMap(name -> {
                    Inode present = context.tree.child(folder, name);
                    OpenSave save = present == null
                            ? context.view.get(OpenSaves.key(new Slot(folder, name), context.view))
                            : null;
                    Inode file = save == null ? present : save.getFile();
                    return Stream.ofNullable(
                            Inodes.isFile(file) ? requireNonNull(file).getPermissions() : null);
                });
    }

    private static Stream<Integer> locked(ResolvedPath resolved, List<String> names, DavContext context) {
        String folder = TreePaths.parentOf(resolved.path());
        return context.locks
                .all()
                .filter(lock -> context.locks.isUnexpired(lock)
                        && lock.getPrincipal().equals(context.principal)
                        && !lock.getFolder())
                .filter(lock -> TreePaths.parentOf(lock.getPath()).equals(folder)
                        || names.contains(TreePaths.nameOf(lock.getPath())))
                .flatMap(lock -> {
                    ResolvedPath locked = context.find(lock.getPath());
                    return Stream.ofNullable(
                            Inodes.isFile(locked.inode()) ? locked.found().getPermissions() : lock.getPermissions());
                });
    }

    /** Returns the name and the names that it may extend. A word that only starts alike ("apple", "a") is no extension. */
    private static List<String> partsOf(String name) {
        IntPredicate isSign = at -> !Character.isLetterOrDigit(name.charAt(at));
        return IntStream.range(0, name.length())
                .filter(start -> start == 0 || isSign.test(start - 1))
                .limit(MAX_STARTS)
                .boxed()
                .flatMap(start -> IntStream.rangeClosed(start + 1, name.length())
                        .filter(end ->
                                end == name.length() || isSign.test(end) || name.lastIndexOf('.', end - 1) > start)
                        .mapToObj(end -> name.substring(start, end)))
                .toList();
    }
}
