package io.waybill.intermezzo.mount;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.intermezzo.LocalAttributes;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.PermissionBits;
import io.waybill.fs.rules.state.Inodes;
import java.util.function.Consumer;

/** An inode as programs see it. Its parts are shared, so none is ever changed in place. */
record Status(Inode inode, LocalAttributes local, int links) {
    long number() {
        return local.getNumber();
    }

    long size() {
        return inode.getContent().getSize() + inode.getTarget().getBytes(UTF_8).length;
    }

    /** Where the fileset has no permissions, those that were set here stand, or else the usual ones. */
    int mode() {
        int own = requireNonNullElse(local.getMode(), Inodes.isFolder(inode) ? 0755 : 0644);
        int unshared = Inodes.isFile(inode)
                ? PermissionBits.withExecutable(own & PermissionBits.ALL, inode.getExecutable())
                : own & PermissionBits.ALL;
        return inode.getKind() == Kind.LINK
                ? PermissionBits.ALL
                : (own & FileModes.SPECIAL) | requireNonNullElse(inode.getPermissions(), unshared);
    }

    long modifiedNanos() {
        return requireNonNullElse(local.getModifiedNanos(), inode.getModifiedNanos());
    }

    long accessedNanos() {
        return requireNonNullElse(local.getAccessedNanos(), modifiedNanos());
    }

    /** Its change time does not go back. */
    Status changedAt(long nanos) {
        return with(copy -> copy.setChangedNanos(Math.max(nanos, local.getChangedNanos())));
    }

    Status with(Consumer<LocalAttributes> change) {
        LocalAttributes copy = LocalAttributes.newBuilder(local).build();
        change.accept(copy);
        return new Status(inode, copy, links);
    }

    Status with(Inode other) {
        return new Status(other, local, links);
    }

    Status unlinked() {
        return new Status(inode, local, 0);
    }
}
