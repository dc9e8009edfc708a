package io.waybill.intermezzo.mount;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Inode;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.PermissionBits;
import io.waybill.fs.rules.state.Inodes;
import org.jspecify.annotations.Nullable;

/** The attributes that chmod, chown, truncate or utimes set. A null component is left unchanged. */
record AttributeChange(
        @Nullable Integer mode,
        @Nullable Integer owner,
        @Nullable Integer group,
        @Nullable Long size,
        @Nullable Long accessedNanos,
        @Nullable Long modifiedNanos) {
    /** Applies everything except the size, which is a change of content. */
    InodeStatus applyTo(InodeStatus status) {
        Inode inode = mode == null ? status.inode() : Inodes.withPermissions(status.inode(), mode & PermissionBits.ALL);
        long accessed = requireNonNullElse(accessedNanos, status.accessedNanos());
        return status.with(
                        modifiedNanos == null
                                ? inode
                                : Inodes.withAttributes(inode, inode.getExecutable(), modifiedNanos))
                .with(local -> {
                    local.setMode(
                            mode == null
                                    ? local.getMode()
                                    : Integer.valueOf(mode & (FileModes.SPECIAL | PermissionBits.ALL)));
                    local.setOwner(owner == null ? local.getOwner() : owner);
                    local.setGroup(group == null ? local.getGroup() : group);
                    local.setAccessedNanos(accessed);
                    local.setModifiedNanos(modifiedNanos == null ? local.getModifiedNanos() : null);
                })
                .changedAt(MountNamespace.now());
    }
}
