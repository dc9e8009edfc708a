package io.waybill.fs.rules.dav;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.PermissionsBorrowed;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.trees.Permissions;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.Inodes;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Keeps a new file as private as those of which it may be a temporary copy: the files that its caller has locked in that
 * folder, and those whose name it extends. WebDAV has no way for a program to say so itself.
 */
final class TemporaryFiles {
    /** How many places in a name are tried as the start of another. Programs put only a short prefix before it. */
    private static final int MAX_STARTS = 6;

    private static final int OTHERS_READ = 0044;
    private static final int OTHERS = 0066;

    private TemporaryFiles() {}

    /** Creates a file or folder under a free name. One that has permissions of its own keeps them. */
    static Inode create(Inode model, Place place, String nonce, Visit visit) {
        int others = visit.thirdEdition && model.getPermissions() == null
                ? originals(place, Inodes.isFile(model), visit).reduce(OTHERS, (one, other) -> one & other)
                : OTHERS;
        if ((others & OTHERS_READ) == OTHERS_READ) {
            return visit.create(model, place.slot(), nonce);
        }
        if (Inodes.isFolder(model)) {
            return visit.create(
                    Inodes.withPermissions(model, Permissions.withExecutable(0600 | others, true)),
                    place.slot(),
                    nonce);
        }
        Inode created = visit.create(
                Inodes.withPermissions(model, Permissions.withExecutable(0600 | others, model.getExecutable())),
                place.slot(),
                nonce);
        visit.tree.add(new PermissionsBorrowed(created.getId()));
        return created;
    }

    /** Whether the first name is the second with something before or after it, as {@code .plan.txt.swp} or {@code plan~}. */
    static boolean isExtension(String name, String original) {
        return !name.equals(original) && partsOf(name).contains(original);
    }

    /** The permissions of those files. A program may also work in a folder that it has named after one. */
    private static Stream<Integer> originals(Place place, boolean file, Visit visit) {
        Inode folder = requireNonNull(place.parent());
        List<String> parts = partsOf(TreePaths.nameOf(place.path()));
        Stream<Integer> beside = named(folder.getId(), parts, visit);
        return !file
                ? beside
                : Stream.of(
                                beside,
                                named(folder.getParent(), partsOf(folder.getName()), visit),
                                locked(place, parts, visit))
                        .flatMap(Function.identity());
    }

    private static Stream<Integer> named(long folder, List<String> names, Visit visit) {
        return names.stream().flatMap(name -> Place.spellings(name).stream()).flatMap(name -> {
            Inode present = visit.tree.child(folder, name);
            OpenSave save = present == null ? visit.view.get(OpenSaves.key(new Slot(folder, name), visit.view)) : null;
            Inode file = save == null ? present : save.getFile();
            return Stream.ofNullable(Inodes.isFile(file) ? requireNonNull(file).getPermissions() : null);
        });
    }

    private static Stream<Integer> locked(Place place, List<String> names, Visit visit) {
        String folder = TreePaths.parentOf(place.path());
        return visit.locks
                .all()
                .filter(lock ->
                        visit.locks.lasts(lock) && lock.getPrincipal().equals(visit.principal) && !lock.getFolder())
                .filter(lock -> TreePaths.parentOf(lock.getPath()).equals(folder)
                        || names.contains(TreePaths.nameOf(lock.getPath())))
                .flatMap(lock -> {
                    Place locked = visit.find(lock.getPath());
                    return Stream.ofNullable(
                            Inodes.isFile(locked.inode()) ? locked.found().getPermissions() : lock.getPermissions());
                });
    }

    /** The name, and the others that it may extend. A word that merely starts like a name, as "apple" with "a", does not. */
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
