package io.waybill.intermezzo.mount;

import static io.waybill.fs.Inodes.RESERVED;
import static io.waybill.fs.Inodes.ROOT;
import static io.waybill.fs.Inodes.filled;
import static io.waybill.fs.Inodes.isFile;
import static io.waybill.fs.Inodes.isFolder;
import static io.waybill.fs.Inodes.moved;
import static io.waybill.fs.Inodes.sameContent;
import static io.waybill.fs.Inodes.update;
import static io.waybill.fs.Inodes.withAttributes;
import static io.waybill.fs.Inodes.withContent;
import static io.waybill.fs.Inodes.withId;
import static io.waybill.intermezzo.mount.PosixException.require;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.trees.Blobs;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.ConflictNames;
import io.waybill.intermezzo.cache.Access;
import io.waybill.intermezzo.cache.Catalog;
import io.waybill.intermezzo.cache.Doorbell;
import io.waybill.intermezzo.cache.Follower;
import io.waybill.intermezzo.cache.Index;
import io.waybill.intermezzo.cache.InodeTree;
import io.waybill.intermezzo.cache.Upstream;
import java.io.IOException;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.function.UnaryOperator;
import jnr.constants.platform.Errno;
import org.jspecify.annotations.Nullable;

/**
 * The names on a mount. A folder is fetched when something first looks into it, which is HAVE_ATTR for all that is in
 * it. Each change takes the permit first, and is in the journal when it returns. Paths are relative.
 */
final class Namespace {
    private static final Duration QUIET = Duration.ofMillis(50);

    /** Runs under the catalog's monitor. */
    interface Change<T> {
        T make() throws IOException;
    }

    private final Catalog catalog;
    private final Index index;
    private final InodeTree tree;
    private final Access access;
    private final Doorbell doorbell;
    private final Inode top = new Inode(ROOT, ROOT, "", Kind.FOLDER, false, now(), Blobs.empty(), "");

    Namespace(Catalog catalog, Access access, Doorbell doorbell) {
        this.catalog = catalog;
        this.access = access;
        this.doorbell = doorbell;
        index = catalog.index();
        tree = index.tree();
    }

    static long now() {
        return FileTime.from(Instant.now()).to(TimeUnit.NANOSECONDS);
    }

    Inode lookup(String path) {
        if (path.isEmpty()) {
            return top;
        }
        long parent = enter(TreePaths.parentOf(path));
        synchronized (catalog) {
            return existing(parent, path);
        }
    }

    List<Inode> list(String path) {
        long folder = enter(path);
        synchronized (catalog) {
            return List.copyOf(tree.children(folder));
        }
    }

    /** The model gives all but the id and the place. */
    Inode create(String path, Inode model, boolean linked) throws IOException {
        requirePermit();
        long parent = enter(TreePaths.parentOf(path));
        String name = checkedName(path);
        return change(() -> {
            require(tree.ancestry(parent) != null, Errno.ENOENT);
            require(tree.child(parent, name) == null, Errno.EEXIST);
            Inode inode = moved(withId(model, index.idFor(parent, name, model.getKind())), parent, name);
            index.log(inode.getId(), inode);
            if (isFolder(inode)) {
                catalog.mirror().list(inode.getId());
            } else if (linked) {
                index.noteLink(inode.getId());
            }
            return inode;
        });
    }

    Inode remove(String path, boolean folder) throws IOException {
        requirePermit();
        long parent = enter(TreePaths.parentOf(path));
        if (folder) {
            enter(path);
        }
        return change(() -> {
            Inode inode = existing(parent, path);
            requireReplaceable(inode, folder);
            index.log(inode.getId(), null);
            return inode;
        });
    }

    /** A file that replaces another becomes new content of that one. The listener hears both ids, under the monitor. */
    void rename(String from, String to, BiConsumer<Long, Inode> replaced) throws IOException {
        requirePermit();
        long source = enter(TreePaths.parentOf(from));
        long parent = enter(TreePaths.parentOf(to));
        String name = checkedName(to);
        Inode occupant = find(parent, name);
        if (occupant != null && isFolder(occupant)) {
            enter(to);
        }
        change(() -> {
            Inode inode = existing(source, from);
            Inode target = tree.child(parent, name);
            require(tree.ancestry(parent) != null, Errno.ENOENT);
            require(!tree.isWithin(parent, inode.getId()), Errno.EINVAL);
            if (target != null && target.getId() != inode.getId()) {
                requireReplaceable(target, isFolder(inode));
                if (isFile(inode) && isFile(target) && index.isUnsent(inode.getId())) {
                    index.log(inode.getId(), null);
                    index.log(target.getId(), filled(target, inode));
                    replaced.accept(inode.getId(), filled(target, inode));
                    return inode;
                }
                index.log(target.getId(), null);
            }
            index.log(inode.getId(), moved(inode, parent, name));
            return inode;
        });
    }

    void setAttributes(String path, UnaryOperator<Inode> update) throws IOException {
        if (!path.isEmpty()) {
            requirePermit();
            long parent = enter(TreePaths.parentOf(path));
            change(() -> {
                Inode inode = update.apply(existing(parent, path));
                index.log(inode.getId(), inode);
                return inode;
            });
        }
    }

    /**
     * Logs what was written to a file since it was opened as that version, and returns the new one. If another replica
     * has changed the file meanwhile, the record still expects the old version, so the node keeps both. If another has
     * deleted it, it comes back. Hold the monitor.
     */
    Inode close(Inode opened, Blob content, long modifiedNanos) {
        long id = opened.getId();
        boolean present = tree.ancestry(id) != null;
        Inode before = present ? requireNonNull(tree.get(id)) : revived(opened);
        Inode after = withAttributes(withContent(before, content), before.getExecutable(), modifiedNanos);
        Inode start = present ? index.expectedOf(id) : null;
        index.log(after.getId(), after);
        if (start != null && sameContent(start, before) && !sameContent(before, opened)) {
            index.expect(id, filled(start, opened));
        }
        return after;
    }

    void requirePermit() {
        require(access.mayWrite(), Errno.EROFS);
    }

    Upstream upstream() {
        return access.upstream();
    }

    <T> T change(Change<T> change) throws IOException {
        synchronized (catalog) {
            T result = change.make();
            catalog.commit(false);
            doorbell.ringAfter(QUIET);
            return result;
        }
    }

    private Inode revived(Inode opened) {
        long parent = tree.ancestry(opened.getParent()) != null ? opened.getParent() : ROOT;
        String name = opened.getName();
        for (int attempt = 1; tree.child(parent, name) != null; attempt++) {
            name = ConflictNames.of(opened.getName(), catalog.replica(), Instant.now(), attempt);
        }
        return moved(withId(opened, index.idFor(parent, name, Kind.FILE)), parent, name);
    }

    /** The id of a folder whose names are known, after a GetDir if need be. */
    private long enter(String path) {
        Inode folder = lookup(path);
        require(isFolder(folder), Errno.ENOTDIR);
        if (!isListed(folder.getId())) {
            new Follower(catalog).list(folder.getId(), access.upstream());
        }
        return folder.getId();
    }

    private boolean isListed(long folder) {
        synchronized (catalog) {
            return catalog.mirror().isListed(folder);
        }
    }

    private @Nullable Inode find(long parent, String name) {
        synchronized (catalog) {
            return tree.child(parent, name);
        }
    }

    private Inode existing(long parent, String path) {
        Inode inode = tree.child(parent, TreePaths.nameOf(path));
        if (inode == null) {
            throw new PosixException(Errno.ENOENT);
        }
        return inode;
    }

    private void requireReplaceable(Inode inode, boolean byFolder) {
        require(isFolder(inode) == byFolder, byFolder ? Errno.ENOTDIR : Errno.EISDIR);
        require(tree.children(inode.getId()).isEmpty(), Errno.ENOTEMPTY);
    }

    private static String checkedName(String path) {
        String name = TreePaths.nameOf(path);
        require(name.getBytes(UTF_8).length <= Names.MAX_BYTES, Errno.ENAMETOOLONG);
        // Bytes that are not UTF-8 arrive as this character.
        require(name.indexOf('\uFFFD') < 0, Errno.EILSEQ);
        require(!name.equalsIgnoreCase(RESERVED), Errno.EPERM);
        return name;
    }
}
