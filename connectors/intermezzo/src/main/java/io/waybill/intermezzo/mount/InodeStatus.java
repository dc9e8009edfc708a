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

/** An inode as programs on a mount see it. Its components are shared, so none is ever changed in place. */
record InodeStatus(Inode inode, LocalAttributes local, int links) {
    long number() {
        return local.getNumber();
    }

    long size() {
        return inode.getContent().getSize() + inode.getTarget().getBytes(UTF_8).length;
    }

    /** Returns the mode. If the fileset has no permissions for the inode, the local ones apply, or else the defaults. */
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

    /** Advances the change time, which never goes back. */
    InodeStatus changedAt(long nanos) {
        return with(copy -> copy.setChangedNanos(Math.max(nanos, local.getChangedNanos())));
    }

    InodeStatus with(Consumer<LocalAttributes> change) {
        LocalAttributes copy = LocalAttributes.newBuilder(local).build();
        change.accept(copy);
        return new InodeStatus(inode, copy, links);
    }

    InodeStatus with(Inode other) {
        return new InodeStatus(other, local, links);
    }

    InodeStatus unlinked() {
        return new InodeStatus(inode, local, 0);
    }
}
