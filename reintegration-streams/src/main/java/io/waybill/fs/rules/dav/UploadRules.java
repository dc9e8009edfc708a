package io.waybill.fs.rules.dav;

import io.waybill.avro.Done;
import io.waybill.avro.fs.ExpireUpload;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.NoteUpload;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.OpenUpload;
import io.waybill.avro.fs.UploadClosed;
import io.waybill.avro.fs.UploadOpened;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import java.util.Optional;

/**
 * Protects a file from the DELETE that follows a failed upload. rclone deletes the target, which it takes for a partial
 * file. Here the target is still the complete old version, so the first such DELETE is not carried out.
 */
final class UploadRules {
    private UploadRules() {}

    static Key<OpenUpload> key(long file, String principal, View view) {
        return FolderTables.row(FolderTables.UPLOADS, view, file).and(principal);
    }

    /** Records an upload over a file, and renews the open save of that name so that it outlasts a long upload. */
    static Decision recordUpload(NoteUpload command, DavContext context) {
        ResolvedPath resolved = context.find(command.getPath());
        return context.unless(Optional.empty(), () -> {
            if (Inodes.isFile(resolved.inode())) {
                context.tree.add(new UploadOpened(new OpenUpload(
                        resolved.found().getId(),
                        context.principal,
                        command.getClient(),
                        context.view.now().plus(OpenSaves.STEP_TIMEOUT))));
            }
            Optional.ofNullable(context.saves.at(resolved))
                    .map(OpenSave::newBuilder)
                    .ifPresent(context.saves::open);
            return new Done();
        });
    }

    /** Returns whether the client's upload over the file has just failed, unless the request names the file's entity tag. */
    static boolean spares(ResolvedPath file, String client, DavContext context) {
        OpenUpload upload = context.view.get(key(file.found().getId(), context.principal, context.view));
        return upload != null
                && upload.getClient().equals(client)
                && upload.getExpires().isAfter(context.view.sureTime())
                && !context.knows(file);
    }

    static void close(Inode file, DavContext context) {
        if (context.view.get(key(file.getId(), context.principal, context.view)) != null) {
            context.tree.add(new UploadClosed(file.getId(), context.principal));
        }
    }

    static Decision expire(ExpireUpload command, View view) {
        OpenUpload upload = view.get(key(command.getFile(), command.getPrincipal(), view));
        return upload != null && upload.getExpires().isAfter(view.sureTime())
                ? Decision.accept()
                : Decision.accept(new UploadClosed(command.getFile(), command.getPrincipal()));
    }
}
