package io.waybill.fs.rules.dav;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.fs.ConflictKind;
import io.waybill.avro.fs.ExpireSave;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.PermissionsBorrowed;
import io.waybill.avro.fs.SaveClosed;
import io.waybill.avro.fs.SaveOpened;
import io.waybill.avro.fs.SaveStage;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.fs.rules.state.PathLengths;
import io.waybill.fs.rules.state.TreeDraft;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Handles a name from which a caller has moved or deleted a file: the caller either fills it again or lets it expire. */
public final class VacatedNames {
    /** The most saves that {@link #forgetContent} examines. The others keep their content until they expire. */
    private static final int MAX_FORGOTTEN = 1000;

    private VacatedNames() {}

    /** Records that a file is leaving its name. Call this before the file is deleted, or moved to the new name. */
    static void record(ResolvedPath file, @Nullable String newName, DavContext context) {
        if (!Inodes.isFile(file.inode()) || context.saves.vacated(file) != null) {
            return;
        }
        boolean seen = !FileOverwrite.missesEdit(file, true, context);
        // A temporary file that takes its real name must not be brought back by the next temporary file.
        boolean finished = newName != null
                && newName.contains(".")
                && TemporaryFiles.isExtension(file.found().getName(), newName);
        if (!seen || !finished) {
            context.saves.open(context.saves
                    .step(SaveStage.VACATED, file.found(), seen)
                    .setLocked(!context.locksCovering(file.path()).isEmpty())
                    .setCopy(
                            seen
                                    ? null
                                    : FileOverwrite.earlierCopy(file, context)
                                            .map(Inode::getId)
                                            .orElse(null)));
        }
    }

    /**
     * Moves the file that had the name back to it, and returns the file. If the file had been moved aside, a copy is
     * left there, unless the caller is moving that very file back.
     */
    static Inode bringBack(OpenSave save, ResolvedPath resolved, boolean leavesCopy, String nonce, DavContext context) {
        Slot slot = resolved.slot();
        if (resolved.inode() != null) {
            context.delete(resolved.found());
        }
        OpenSaves.ofFile(save.getFile().getId(), context.view).forEach(context.saves::close);
        Inode aside = context.tree.inode(save.getFile().getId());
        Inode back = Inodes.moved(requireNonNullElse(aside, save.getFile()), slot.getParent(), slot.getName());
        if (aside == null) {
            context.tree.modify(Inodes.creation(back));
            if (save.getStamp() != null && save.getStamp().getBorrowedPermissions()) {
                context.tree.add(new PermissionsBorrowed(back.getId()));
            }
        } else if (!aside.equals(back)) {
            context.tree.modify(Inodes.rename(aside, slot.getParent(), slot.getName()));
            if (leavesCopy) {
                PropertyRules.copy(aside, context.create(aside, Inodes.slotOf(aside), nonce), context);
            }
        }
        return back;
    }

    /** Closes an expired save. An edit beats a delete, so a file deleted with an edit that the caller missed is revived. */
    static Decision expire(ExpireSave command, Context view) {
        OpenSave save = view.get(OpenSaves.key(command.getSlot(), view));
        if (save != null && save.getExpires().isAfter(view.sureTime())) {
            return Decision.accept();
        }
        DavContext context = new DavContext(view, view.principal(), view.edition(), Preconditions.none());
        context.tree.add(new SaveClosed(command.getSlot()));
        if (save != null && save.getStage() == SaveStage.VACATED && FolderTables.fileset(view) != null) {
            Slot slot = save.getSlot();
            context.locks
                    .suspendedAt(context.tree.pathOf(slot.getParent(), slot.getName()))
                    .forEach(lock -> WriteLockRules.end(lock, context));
            if (OpenSaves.misses(save, save.getFile())
                    && context.tree.inode(save.getFile().getId()) == null) {
                revive(save, context);
            }
        }
        return new Decision(new Done(), context.tree.events());
    }

    /**
     * Drops the content from the saves that deleted a file by the given time, so that a prune can free it at once. A
     * save that continues still gets the file's permissions. Saves under a lock or with a missed edit keep their
     * content.
     */
    public static List<SaveOpened> forgetContent(Instant before, View view) {
        Key<OpenSave> saves = FolderTables.SAVES.and(view.key());
        TreeDraft tree = new TreeDraft(view);
        return view.scan(saves, saves, MAX_FORGOTTEN).stream()
                .filter(save -> save.getStage() == SaveStage.VACATED
                        && !save.getBegan().isAfter(before)
                        && !save.getLocked()
                        && !OpenSaves.misses(save, save.getFile())
                        && save.getFile().getContent().getSize() > 0
                        && tree.inode(save.getFile().getId()) == null)
                .map(save -> new SaveOpened(OpenSave.newBuilder(save)
                        .setFile(Inodes.withContent(save.getFile(), Blobs.empty()))
                        .setSeen(Preconditions.tagOf(Blobs.empty()))
                        .build()))
                .toList();
    }

    private static void revive(OpenSave save, DavContext context) {
        Slot slot = save.getSlot();
        boolean parentGone = slot.getParent() != Inodes.ROOT && context.tree.inode(slot.getParent()) == null;
        Inode file = Inodes.moved(save.getFile(), slot.getParent(), slot.getName());
        boolean free = context.tree.child(slot.getParent(), slot.getName()) == null
                && PathLengths.fits(context.tree.pathOf(file));
        Inode back = parentGone
                ? context.tree.inRoot(file, file.getName())
                : free ? file : context.tree.conflictCopy(file, file);
        context.tree.modify(Inodes.creation(back));
        context.tree.conflict(ConflictKind.UPDATE_DELETE, back, back, null);
    }
}
