package io.waybill.fs.rules.state;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.Operation;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.PermissionBits;
import io.waybill.eventlog.trees.TreePaths;
import java.time.Duration;
import java.time.Instant;
import java.util.Objects;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Compares, validates and derives inodes. Inodes are shared, so none is ever changed in place. */
public final class Inodes {
    public static final long ROOT = 0;

    /** The folder in which a synced folder keeps its state. No fileset has anything of that name. */
    public static final String RESERVED = ".waybill";

    /** The replica name that the log gives to a change made over WebDAV. No cache's name can contain an at sign. */
    public static final String WEBDAV_REPLICA = "@webdav";

    private Inodes() {}

    /** Derives an inode id from a text. The same text always gives the same id, which is never the root's. */
    public static long idFrom(String unique) {
        return UUID.nameUUIDFromBytes(unique.getBytes(UTF_8)).getMostSignificantBits();
    }

    public static Instant timeOf(Inode inode) {
        return Instant.EPOCH.plusNanos(inode.getModifiedNanos());
    }

    /** Converts a time to nanoseconds since 1970. A time out of range becomes the nearest in range, in 1677 or 2262. */
    public static long nanosOf(Instant time) {
        long limit = Long.MAX_VALUE / 1_000_000_000 - 1;
        return Duration.ofSeconds(Math.max(-limit, Math.min(limit, time.getEpochSecond())), time.getNano())
                .toNanos();
    }

    public static boolean isFolder(Inode inode) {
        return inode.getKind() == Kind.FOLDER;
    }

    public static boolean isFile(@Nullable Inode inode) {
        return inode != null && inode.getKind() == Kind.FILE;
    }

    public static boolean samePlace(Inode one, Inode other) {
        return one.getParent() == other.getParent() && one.getName().equals(other.getName());
    }

    /** Compares kind, content and link target. Any two folders have the same content. */
    public static boolean sameContent(Inode one, Inode other) {
        return one.getKind() == other.getKind()
                && one.getContent().equals(other.getContent())
                && one.getTarget().equals(other.getTarget());
    }

    public static Slot slotOf(Inode inode) {
        return new Slot(inode.getParent(), inode.getName());
    }

    public static Inode moved(Inode inode, long parent, String name) {
        return placed(inode, inode.getId(), parent, name);
    }

    public static Inode withId(Inode inode, long id) {
        return placed(inode, id, inode.getParent(), inode.getName());
    }

    /** Returns an inode with the id, parent and name of {@code inode}, and the content and attributes of {@code from}. */
    public static Inode filled(Inode inode, Inode from) {
        return placed(from, inode.getId(), inode.getParent(), inode.getName());
    }

    public static Inode withAttributes(Inode inode, boolean executable, long modifiedNanos) {
        Inode copy = withId(inode, inode.getId());
        copy.setExecutable(executable);
        copy.setModifiedNanos(modifiedNanos);
        if (isFile(inode) && inode.getPermissions() != null) {
            copy.setPermissions(PermissionBits.withExecutable(inode.getPermissions(), executable));
        }
        return copy;
    }

    /** Returns a copy with the permission bits. A link gets none, and null leaves the executable flag as it is. */
    public static Inode withPermissions(Inode inode, @Nullable Integer bits) {
        Inode copy = withId(inode, inode.getId());
        copy.setPermissions(inode.getKind() == Kind.LINK ? null : bits);
        if (isFile(inode) && bits != null) {
            copy.setExecutable(PermissionBits.isExecutable(bits));
        }
        return copy;
    }

    /** Merges in the permissions of a replica's inode with the same content. Nobody but the owner gains access. */
    public static Inode joinedBy(Inode inode, Inode same) {
        Inode executable =
                withAttributes(inode, inode.getExecutable() || same.getExecutable(), inode.getModifiedNanos());
        return inode.getPermissions() == null || same.getPermissions() == null
                ? executable
                : withPermissions(
                        inode,
                        PermissionBits.stricter(
                                executable.getPermissions(),
                                withAttributes(same, executable.getExecutable(), 0)
                                        .getPermissions()));
    }

    public static Inode withContent(Inode inode, Blob content) {
        Inode copy = withId(inode, inode.getId());
        copy.setContent(content);
        return copy;
    }

    public static long idOf(Modification record) {
        return requireNonNullElse(record.getAfter(), record.getBefore()).getId();
    }

    public static Modification creation(Inode inode) {
        return new Modification(
                switch (inode.getKind()) {
                    case FILE -> Operation.CREATE;
                    case FOLDER -> Operation.MKDIR;
                    case LINK -> Operation.SYMLINK;
                },
                null,
                inode);
    }

    public static Modification deletion(Inode inode) {
        return new Modification(isFolder(inode) ? Operation.RMDIR : Operation.UNLINK, inode, null);
    }

    public static Modification rename(Inode inode, long parent, String name) {
        return new Modification(Operation.RENAME, inode, moved(inode, parent, name));
    }

    public static Modification update(Inode inode, Inode from) {
        return new Modification(
                sameContent(inode, from) ? Operation.SETATTR : Operation.CLOSE, inode, filled(inode, from));
    }

    /** Refuses a record that does not do what its operation says. */
    public static void check(Modification record) {
        Inode before = record.getBefore();
        Inode after = record.getAfter();
        Stream.of(before, after).filter(Objects::nonNull).forEach(Inodes::check);
        boolean sound = switch (record.getOperation()) {
            case CREATE, MKDIR, SYMLINK -> after != null && record.equals(creation(after));
            case LINK -> before == null && isFile(after);
            case UNLINK, RMDIR -> before != null && record.equals(deletion(before));
            case RENAME ->
                before != null && after != null && record.equals(rename(before, after.getParent(), after.getName()));
            case CLOSE, SETATTR ->
                before != null
                        && after != null
                        && before.getKind() == after.getKind()
                        && record.equals(update(before, after));
        };
        if (!sound) {
            throw Problem.BAD_RECORD.exception(
                    "the two versions of a %s record do not fit that operation", record.getOperation());
        }
    }

    /** Refuses a malformed inode, such as one whose name could lead out of a synced folder or into its state. */
    public static void check(Inode inode) {
        checkName(inode.getName());
        Blobs.check(inode.getContent());
        if (inode.getKind() == Kind.LINK) {
            TreePaths.checkTarget(inode.getName(), inode.getTarget());
        }
        Integer bits = inode.getPermissions();
        if (bits != null && ((bits & ~PermissionBits.ALL) != 0 || !inode.equals(withPermissions(inode, bits)))) {
            throw Problem.BAD_RECORD.exception("the permissions of %s do not fit it", inode.getName());
        }
        if (inode.getId() == ROOT
                || inode.getId() == inode.getParent()
                || (inode.getKind() != Kind.LINK && !inode.getTarget().isEmpty())
                || (!isFile(inode) && !inode.getContent().equals(Blobs.empty()))) {
            throw Problem.BAD_RECORD.exception("the id or the content of %s does not fit its kind", inode.getName());
        }
    }

    public static void checkName(String name) {
        if (TreePaths.check(name).contains("/") || name.equalsIgnoreCase(RESERVED)) {
            throw TreePaths.BAD_PATH.exception(
                    "\"%s\" has a slash or is reserved, so nothing can have that name", name);
        }
    }

    private static Inode placed(Inode from, long id, long parent, String name) {
        return new Inode(
                id,
                parent,
                name,
                from.getKind(),
                from.getExecutable(),
                from.getModifiedNanos(),
                from.getContent(),
                from.getTarget(),
                from.getPermissions());
    }
}
