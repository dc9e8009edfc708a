package io.waybill.intermezzo.mount;

import static io.waybill.fs.rules.state.Inodes.RESERVED;
import static io.waybill.fs.rules.state.Inodes.ROOT;
import static io.waybill.fs.rules.state.Inodes.filled;
import static io.waybill.fs.rules.state.Inodes.isFolder;
import static io.waybill.fs.rules.state.Inodes.moved;
import static io.waybill.fs.rules.state.Inodes.withId;
import static io.waybill.intermezzo.mount.PosixException.require;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.ConflictNames;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.ChangeSignal;
import io.waybill.intermezzo.cache.LogFollower;
import io.waybill.intermezzo.cache.NodeAccess;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.catalog.CacheIndex;
import io.waybill.intermezzo.catalog.InodeTree;
import java.io.IOException;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import jnr.constants.platform.Errno;
import org.jspecify.annotations.Nullable;

/**
 * The directory operations of a mount, by inode number. A folder's entries are fetched on first use, which is the
 * spec's HAVE_ATTR for all of them. Each change takes the permit first, and is in the journal when it returns.
 */
final class MountNamespace {
    private static final Duration QUIET = Duration.ofMillis(50);

    /** A change, which runs under the catalog's monitor. */
    interface Change<T> {
        T make() throws IOException;
    }

    record Entry(String name, long number, Kind kind) {}

    private final CacheCatalog catalog;
    private final CacheIndex index;
    private final InodeTree tree;
    private final InodeStatusTable statuses;
    private final NodeAccess access;
    private final ChangeSignal signal;

    MountNamespace(CacheCatalog catalog, NodeAccess access, ChangeSignal signal) {
        this.catalog = catalog;
        this.access = access;
        this.signal = signal;
        index = catalog.index();
        tree = index.tree();
        statuses = new InodeStatusTable(catalog);
    }

    static long now() {
        return FileTime.from(Instant.now()).to(TimeUnit.NANOSECONDS);
    }

    /** Returns null if no inode has that number any more. */
    @Nullable
    InodeStatus find(long number) {
        synchronized (catalog) {
            return statuses.namesOf(number).isEmpty() ? null : statuses.of(number);
        }
    }

    InodeStatus stat(long number) {
        synchronized (catalog) {
            return statuses.of(number);
        }
    }

    InodeStatus lookup(long folder, String name) {
        require(name.getBytes(UTF_8).length <= Names.MAX_BYTES, Errno.ENAMETOOLONG);
        long parent = enter(folder);
        synchronized (catalog) {
            return statuses.of(existing(parent, name));
        }
    }

    List<Entry> list(long folder) {
        long id = enter(folder);
        synchronized (catalog) {
            long above =
                    statuses.ofFolder(statuses.of(folder).inode().getParent()).number();
            return Stream.concat(
                            Stream.of(new Entry(".", folder, Kind.FOLDER), new Entry("..", above, Kind.FOLDER)),
                            tree.children(id).stream()
                                    .map(inode -> new Entry(
                                            inode.getName(), statuses.of(inode).number(), inode.getKind())))
                    .toList();
        }
    }

    InodeStatus create(long folder, String name, Kind kind, int mode, String target) throws IOException {
        return add(folder, name, () -> {
            InodeStatus above = statuses.of(folder);
            boolean inherits = (above.mode() & FileModes.SET_GROUP) != 0;
            InodeStatus bare =
                    statuses.fresh(new Inode(ROOT, ROOT, name, kind, false, now(), Blobs.empty(), target, null));
            return new AttributeChange(
                            inherits && kind == Kind.FOLDER ? mode | FileModes.SET_GROUP : mode,
                            null,
                            inherits ? above.local().getGroup() : null,
                            null,
                            null,
                            null)
                    .applyTo(bare);
        });
    }

    /** Makes a hard link. The two names are one file on this mount, and two files to other replicas. */
    InodeStatus link(long number, long folder, String name) throws IOException {
        return add(folder, name, () -> {
            InodeStatus linked = statuses.of(number).changedAt(now());
            require(!isFolder(linked.inode()), Errno.EPERM);
            statuses.update(linked);
            return linked;
        });
    }

    /** {@code deleted} is called, under the catalog's monitor, for an inode that has lost its last name. */
    void remove(long folder, String name, boolean isFolder, Consumer<InodeStatus> deleted) throws IOException {
        requirePermit();
        long parent = enter(folder);
        enterIfFolder(parent, name);
        change(() -> delete(existing(parent, name), isFolder, deleted));
    }

    void rename(
            long folder, String name, long newFolder, String newName, boolean replaces, Consumer<InodeStatus> deleted)
            throws IOException {
        requirePermit();
        long source = enter(folder);
        long parent = enter(newFolder);
        enterIfFolder(parent, newName);
        change(() -> {
            InodeStatus moving = statuses.of(existing(source, name)).changedAt(now());
            Inode target = tree.child(parent, newName);
            checkName(parent, newName);
            require(fitsAt(moving.inode(), TreePaths.join(tree.pathOf(parent), newName)), Errno.ENAMETOOLONG);
            require(!tree.isWithin(parent, moving.inode().getId()), Errno.EINVAL);
            require(replaces || target == null, Errno.EEXIST);
            if (target == null || statuses.of(target).number() != moving.number()) {
                if (target != null) {
                    delete(target, isFolder(moving.inode()), deleted);
                }
                statuses.update(moving);
                statuses.put(moving.with(moved(moving.inode(), parent, newName)));
            }
            return moving;
        });
    }

    /** Returns false if no inode has that number any more. The caller has the permit. */
    boolean setAttributes(long number, AttributeChange wanted) throws IOException {
        return change(() -> {
            boolean present = find(number) != null;
            if (present) {
                statuses.update(wanted.applyTo(statuses.of(number)));
            }
            return present;
        });
    }

    /**
     * Logs what was written to a file since it was opened, and returns the new version. If another replica has changed
     * the file meanwhile, the record still expects the old version, so the node keeps both. If another has deleted the
     * file, it comes back. The caller holds the catalog's monitor.
     */
    InodeStatus close(InodeStatus opened, UnaryOperator<InodeStatus> written) {
        InodeStatus present = find(opened.number());
        if (present != null) {
            statuses.update(written.apply(present));
            return statuses.of(opened.number());
        }
        long id = opened.inode().getId();
        Inode theirs = tree.ancestry(id) == null || index.isUnsent(id) ? null : tree.get(id);
        Inode place = theirs != null ? theirs : revived(opened.inode());
        InodeStatus after = written.apply(opened.with(filled(place, opened.inode())));
        statuses.put(after);
        if (theirs != null) {
            index.expect(id, filled(theirs, opened.inode()));
        }
        return after;
    }

    void requirePermit() {
        require(access.needsToAsk() ? FuseInterrupts.await(access::mayWrite) : access.mayWrite(), Errno.EROFS);
    }

    NodeAccess access() {
        return access;
    }

    <T> T change(Change<T> change) throws IOException {
        synchronized (catalog) {
            T result = change.make();
            catalog.commit(false);
            signal.raiseAfter(QUIET);
            return result;
        }
    }

    /** Adds an entry, which takes everything except its id, folder and name from {@code model}. */
    private InodeStatus add(long folder, String name, Supplier<InodeStatus> model) throws IOException {
        requirePermit();
        long parent = enter(folder);
        return change(() -> {
            checkName(parent, name);
            require(tree.child(parent, name) == null, Errno.EEXIST);
            InodeStatus status = model.get();
            long id = index.idFor(parent, name, status.inode().getKind());
            statuses.put(status.with(moved(withId(status.inode(), id), parent, name)));
            if (isFolder(status.inode())) {
                catalog.mirror().list(id);
            } else if (statuses.namesOf(status.number()).size() > 1) {
                index.noteLink(id);
            }
            return statuses.of(status.number());
        });
    }

    private InodeStatus delete(Inode inode, boolean asFolder, Consumer<InodeStatus> deleted) {
        require(isFolder(inode) == asFolder, asFolder ? Errno.ENOTDIR : Errno.EISDIR);
        require(tree.children(inode.getId()).isEmpty(), Errno.ENOTEMPTY);
        InodeStatus last = statuses.of(inode).changedAt(now());
        statuses.remove(inode);
        if (find(last.number()) == null) {
            deleted.accept(last);
        }
        return last;
    }

    private Inode revived(Inode opened) {
        long parent = tree.ancestry(opened.getParent()) != null ? opened.getParent() : ROOT;
        String name = opened.getName();
        for (int attempt = 1; tree.child(parent, name) != null; attempt++) {
            name = ConflictNames.of(opened.getName(), catalog.replica(), Instant.now(), attempt);
        }
        return moved(withId(opened, index.idFor(parent, name, Kind.FILE)), parent, name);
    }

    /** Returns a folder's id, after fetching its entries if they are not known yet. */
    private long enter(long number) {
        Inode folder = stat(number).inode();
        require(isFolder(folder), Errno.ENOTDIR);
        if (!isListed(folder.getId())) {
            FuseInterrupts.await(() -> {
                new LogFollower(catalog).list(folder.getId(), access.upstream());
                return folder;
            });
        }
        return folder.getId();
    }

    private void enterIfFolder(long parent, String name) {
        Optional<InodeStatus> folder;
        synchronized (catalog) {
            folder = Optional.ofNullable(tree.child(parent, name))
                    .filter(Inodes::isFolder)
                    .map(statuses::of);
        }
        folder.ifPresent(status -> enter(status.number()));
    }

    private boolean isListed(long folder) {
        synchronized (catalog) {
            return catalog.mirror().isListed(folder);
        }
    }

    private Inode existing(long parent, String name) {
        Inode inode = tree.child(parent, name);
        if (inode == null) {
            throw new PosixException(Errno.ENOENT);
        }
        return inode;
    }

    /** Whether every known path below an inode stays short enough at a new path. The node checks unlisted folders. */
    private boolean fitsAt(Inode inode, String path) {
        int bytes = path.getBytes(UTF_8).length;
        if (!isFolder(inode) || bytes <= tree.pathOf(inode.getId()).getBytes(UTF_8).length) {
            return true;
        }
        Map<Long, Integer> lengths = new HashMap<>(Map.of(inode.getId(), bytes));
        tree.forEachBelow(
                inode.getId(),
                below -> lengths.put(
                        below.getId(),
                        requireNonNull(lengths.get(below.getParent()))
                                + 1
                                + below.getName().getBytes(UTF_8).length));
        return Collections.max(lengths.values()) <= TreePaths.MAX_BYTES;
    }

    private void checkName(long parent, String name) {
        require(tree.ancestry(parent) != null, Errno.ENOENT);
        require(name.getBytes(UTF_8).length <= Names.MAX_BYTES, Errno.ENAMETOOLONG);
        require(
                TreePaths.join(tree.pathOf(parent), name).getBytes(UTF_8).length <= TreePaths.MAX_BYTES,
                Errno.ENAMETOOLONG);
        // A synced folder would take this character for the mark of bytes that are not UTF-8.
        require(name.indexOf('\uFFFD') < 0, Errno.EILSEQ);
        require(!name.equalsIgnoreCase(RESERVED), Errno.EPERM);
    }
}
