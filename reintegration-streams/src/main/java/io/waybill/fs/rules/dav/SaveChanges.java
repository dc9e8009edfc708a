package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.state.FolderTables.row;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.ExpireSave;
import io.waybill.avro.fs.ExpireUpload;
import io.waybill.avro.fs.FileStamp;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.OpenUpload;
import io.waybill.avro.fs.PermissionsBorrowed;
import io.waybill.avro.fs.SaveClosed;
import io.waybill.avro.fs.SaveOpened;
import io.waybill.avro.fs.Slot;
import io.waybill.avro.fs.UploadClosed;
import io.waybill.avro.fs.UploadOpened;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.fs.rules.state.FolderTables;

/** Applies events to the rows of open saves and uploads. Each row has a timer, which outlasts its fileset's removal. */
final class SaveChanges {
    private SaveChanges() {}

    static void saveOpened(SaveOpened event, State state) {
        OpenSave save = event.getSave();
        forget(save.getSlot(), state);
        state.put(OpenSaves.key(save.getSlot(), state), save);
        state.put(byFile(save, state), save.getSlot());
        state.plan(timerOf(save.getSlot()), save.getExpires(), new ExpireSave(save.getSlot()));
    }

    static void saveClosed(SaveClosed event, State state) {
        forget(event.getSlot(), state);
        state.drop(timerOf(event.getSlot()));
    }

    /**
     * Keeps a deleted file's last version for the rest of its open saves, since it may have been edited after it was
     * moved aside. If a replica deleted the file, that version counts as seen, so that it is not revived.
     */
    static void fileDeleted(Inode file, boolean overWebDav, State state) {
        for (OpenSave save : OpenSaves.ofFile(file.getId(), state)) {
            state.put(
                    OpenSaves.key(save.getSlot(), state),
                    OpenSave.newBuilder(save)
                            .setFile(file)
                            .setSeen(overWebDav ? save.getSeen() : Preconditions.tagOf(file.getContent()))
                            .setStamp(state.get(row(FolderTables.FILE_STAMPS, state, file.getId())))
                            .build());
        }
    }

    static void permissionsBorrowed(PermissionsBorrowed event, State state) {
        Key<FileStamp> key = row(FolderTables.FILE_STAMPS, state, event.getId());
        state.put(
                key,
                FileStamp.newBuilder(requireNonNull(state.get(key)))
                        .setBorrowedPermissions(true)
                        .build());
    }

    static void uploadOpened(UploadOpened event, State state) {
        OpenUpload upload = event.getUpload();
        state.put(UploadRules.key(upload.getFile(), upload.getPrincipal(), state), upload);
        state.plan(
                timerOf(upload.getFile(), upload.getPrincipal()),
                upload.getExpires(),
                new ExpireUpload(upload.getFile(), upload.getPrincipal()));
    }

    static void uploadClosed(UploadClosed event, State state) {
        state.delete(UploadRules.key(event.getFile(), event.getPrincipal(), state));
        state.drop(timerOf(event.getFile(), event.getPrincipal()));
    }

    private static void forget(Slot slot, State state) {
        OpenSave old = state.get(OpenSaves.key(slot, state));
        if (old != null) {
            state.delete(OpenSaves.key(slot, state));
            state.delete(byFile(old, state));
        }
    }

    private static Key<Slot> byFile(OpenSave save, State state) {
        return row(FolderTables.SAVES_BY_FILE, state, save.getFile().getId())
                .and(save.getSlot().getParent())
                .and(save.getSlot().getName());
    }

    private static String timerOf(Slot slot) {
        return "save/" + slot.getParent() + "/" + slot.getName();
    }

    private static String timerOf(long file, String principal) {
        return "upload/" + file + "/" + principal;
    }
}
