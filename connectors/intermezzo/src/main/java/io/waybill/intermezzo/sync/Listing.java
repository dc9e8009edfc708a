package io.waybill.intermezzo.sync;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Kind;
import io.waybill.avro.intermezzo.Stamp;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/**
 * A name on disk, and for a folder that was entered all that is in it.
 *
 * @param stamp null if it could not be looked at
 * @param children null unless it is a folder that was read to its end, with nothing vanishing meanwhile
 */
record Listing(String name, @Nullable Stamp stamp, @Nullable List<Listing> children) {
    /** Reads names and stamps, and no content. */
    static final class Reader {
        /** A folder that has yet to be read, and where its listing stands. */
        private record Subfolder(Path folder, String path, List<Listing> siblings, int place) {}

        private final Scope scope;
        private final Problems problems;
        private final Watcher watcher;
        private final Set<Long> folderInodes = new HashSet<>();
        private boolean unsteady;

        Reader(Scope scope, Problems problems, Watcher watcher) {
            this.scope = scope;
            this.problems = problems;
            this.watcher = watcher;
        }

        Set<Long> folderInodes() {
            return folderInodes;
        }

        /** Whether something changed under it, so that it has to read again. */
        boolean wasUnsteady() {
            return unsteady;
        }

        /** The test says which of the folder's own subfolders to enter. */
        @Nullable
        List<Listing> read(Path folder, String path, BiPredicate<String, Stamp> enters) {
            Deque<Subfolder> ahead = new ArrayDeque<>();
            List<Listing> top = readOne(folder, path, enters, ahead);
            while (!ahead.isEmpty()) {
                Subfolder next = ahead.pop();
                Listing bare = next.siblings().get(next.place());
                List<Listing> inside = readOne(next.folder(), next.path(), (any, found) -> true, ahead);
                next.siblings().set(next.place(), new Listing(bare.name(), bare.stamp(), inside));
            }
            return top;
        }

        /** It queues the subfolders to enter. */
        private @Nullable List<Listing> readOne(
                Path folder, String path, BiPredicate<String, Stamp> enters, Deque<Subfolder> ahead) {
            List<Listing> children = new ArrayList<>();
            watcher.watch(folder, path);
            try (DirectoryStream<Path> names = Files.newDirectoryStream(folder)) {
                List<Path> files = new ArrayList<>();
                names.forEach(files::add);
                if (!path.isEmpty()
                        && files.contains(folder.resolve(Inodes.RESERVED))
                        && Files.exists(folder.resolve(Inodes.RESERVED + "/journal"))) {
                    problems.skip(path, "it is a synced folder of its own");
                    return null;
                }
                for (Path file : files) {
                    Listing child =
                            child(file, TreePaths.join(path, file.getFileName().toString()));
                    if (child != null) {
                        children.add(child);
                    }
                }
                children.sort(Comparator.comparing(Listing::name));
                for (int place = 0; place < children.size(); place++) {
                    String name = children.get(place).name();
                    Stamp stamp = children.get(place).stamp();
                    if (stamp != null && Stamps.kindOf(stamp) == Kind.FOLDER && enters.test(name, stamp)) {
                        ahead.push(new Subfolder(folder.resolve(name), TreePaths.join(path, name), children, place));
                    }
                }
                return children;
            } catch (NoSuchFileException | NotDirectoryException moved) {
                unsteady = true;
            } catch (IOException e) {
                problems.report(path, e);
            } catch (DirectoryIteratorException e) {
                problems.report(path, requireNonNull(e.getCause()));
            }
            return null;
        }

        private @Nullable Listing child(Path file, String path) {
            String name = TreePaths.nameOf(path);
            try {
                Stamp stamp = Stamps.of(file);
                if (stamp == null) {
                    // Its folder may have moved. The next scan can tell.
                    unsteady |= scope.covers(path, false);
                    return new Listing(name, null, null);
                }
                Kind kind = Stamps.kindOf(stamp);
                if (name.equalsIgnoreCase(Inodes.RESERVED) || !scope.covers(path, kind == Kind.FOLDER)) {
                    return null;
                }
                if (kind == null || !TreePaths.isSpellable(file) || name.getBytes(UTF_8).length > Names.MAX_BYTES) {
                    problems.skip(
                            path,
                            kind == null
                                    ? "it is not a file, a folder or a link"
                                    : "its name is not UTF-8 of up to 255 bytes");
                    return null;
                }
                if (name.equals("lost+found")
                        && kind == Kind.FOLDER
                        && !Files.getAttribute(file.resolveSibling(""), "unix:dev")
                                .equals(Files.getAttribute(file.resolveSibling(".."), "unix:dev"))) {
                    // It belongs to the disk, and only root may read it.
                    return new Listing(name, null, null);
                }
                if (kind == Kind.FOLDER) {
                    folderInodes.add(stamp.getInode());
                }
                return new Listing(name, stamp, null);
            } catch (IOException e) {
                problems.report(path, e);
                return new Listing(name, null, null);
            }
        }
    }
}
