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
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import java.util.Optional;

/**
 * After an upload has failed, rclone deletes the target, which it takes for a partial file. Here that is the old version,
 * whole, so the first such DELETE is not carried out.
 */
final class UploadRules {
    private UploadRules() {}

    static Key<OpenUpload> key(long file, String principal, View view) {
        return FolderTables.row(FolderTables.UPLOADS, view, file).and(principal);
    }

    /** A long upload also keeps its save open. */
    static Decision note(NoteUpload command, Visit visit) {
        Place place = visit.find(command.getPath());
        return visit.unless(Optional.empty(), () -> {
            if (Inodes.isFile(place.inode())) {
                visit.tree.add(new UploadOpened(new OpenUpload(
                        place.found().getId(),
                        visit.principal,
                        command.getClient(),
                        visit.view.now().plus(OpenSaves.TERM))));
            }
            Optional.ofNullable(visit.saves.at(place)).map(OpenSave::newBuilder).ifPresent(visit.saves::open);
            return new Done();
        });
    }

    /** Whether that program's upload over the file has just failed. A caller that names the file's entity tag knows what it deletes. */
    static boolean spares(Place file, String client, Visit visit) {
        OpenUpload upload = visit.view.get(key(file.found().getId(), visit.principal, visit.view));
        return upload != null
                && upload.getClient().equals(client)
                && upload.getExpires().isAfter(visit.view.sureTime())
                && !visit.knows(file);
    }

    static void close(Inode file, Visit visit) {
        if (visit.view.get(key(file.getId(), visit.principal, visit.view)) != null) {
            visit.tree.add(new UploadClosed(file.getId(), visit.principal));
        }
    }

    static Decision expire(ExpireUpload command, View view) {
        OpenUpload upload = view.get(key(command.getFile(), command.getPrincipal(), view));
        return upload != null && upload.getExpires().isAfter(view.sureTime())
                ? Decision.accept()
                : Decision.accept(new UploadClosed(command.getFile(), command.getPrincipal()));
    }
}
