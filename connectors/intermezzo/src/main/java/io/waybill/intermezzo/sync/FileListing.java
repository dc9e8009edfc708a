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
 * One entry of a directory tree on disk, with its children if it is a folder that was read.
 *
 * @param stamp null if the entry could not be examined
 * @param children null unless it is a folder that was read to its end, with nothing vanishing meanwhile
 */
record FileListing(
        String name, @Nullable Stamp stamp, @Nullable List<FileListing> children) {
    /** Reads names and stamps, and no content. */
    static final class Reader {
        /** A folder that has yet to be read, and where its listing stands. */
        private record Subfolder(Path folder, String path, List<FileListing> siblings, int place) {}

        private final SyncScope scope;
        private final PathErrors problems;
        private final FolderWatcher watcher;
        private final Set<Long> folderInodes = new HashSet<>();
        private boolean unsteady;

        Reader(SyncScope scope, PathErrors problems, FolderWatcher watcher) {
            this.scope = scope;
            this.problems = problems;
            this.watcher = watcher;
        }

        Set<Long> folderInodes() {
            return folderInodes;
        }

        /** Whether something changed during the listing, so that it has to be read again. */
        boolean wasUnsteady() {
            return unsteady;
        }

        /** Lists a folder recursively. {@code enters} says which of its direct subfolders to enter. */
        @Nullable
        List<FileListing> read(Path folder, String path, BiPredicate<String, Stamp> enters) {
            Deque<Subfolder> queue = new ArrayDeque<>();
            List<FileListing> top = readOne(folder, path, enters, queue);
            while (!queue.isEmpty()) {
                Subfolder next = queue.pop();
                FileListing bare = next.siblings().get(next.place());
                List<FileListing> inside = readOne(next.folder(), next.path(), (any, found) -> true, queue);
                next.siblings().set(next.place(), new FileListing(bare.name(), bare.stamp(), inside));
            }
            return top;
        }

        /** Lists one folder, and queues the subfolders to enter. */
        private @Nullable List<FileListing> readOne(
                Path folder, String path, BiPredicate<String, Stamp> enters, Deque<Subfolder> queue) {
            List<FileListing> children = new ArrayList<>();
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
                    FileListing child =
                            child(file, TreePaths.join(path, file.getFileName().toString()));
                    if (child != null) {
                        children.add(child);
                    }
                }
                children.sort(Comparator.comparing(FileListing::name));
                for (int place = 0; place < children.size(); place++) {
                    String name = children.get(place).name();
                    Stamp stamp = children.get(place).stamp();
                    if (stamp != null && FileStamps.kindOf(stamp) == Kind.FOLDER && enters.test(name, stamp)) {
                        queue.push(new Subfolder(folder.resolve(name), TreePaths.join(path, name), children, place));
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

        private @Nullable FileListing child(Path file, String path) {
            String name = TreePaths.nameOf(path);
            try {
                Stamp stamp = FileStamps.of(file);
                if (stamp == null) {
                    // The file's folder may have moved. The next scan can tell.
                    unsteady |= scope.covers(path, false);
                    return new FileListing(name, null, null);
                }
                Kind kind = FileStamps.kindOf(stamp);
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
                    // This folder belongs to the disk, and only root may read it.
                    return new FileListing(name, null, null);
                }
                if (kind == Kind.FOLDER) {
                    folderInodes.add(stamp.getInode());
                }
                return new FileListing(name, stamp, null);
            } catch (IOException e) {
                problems.report(path, e);
                return new FileListing(name, null, null);
            }
        }
    }
}
