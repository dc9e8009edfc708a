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
import io.waybill.fs.rules.Draft;
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import io.waybill.fs.rules.PathLengths;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What happens when a caller takes a file from its name, when it fills that name again, and when it never does. */
public final class VacatedNames {
    /** The steps beyond so many keep their content until they expire. */
    private static final int MAX_FORGOTTEN = 1000;

    private VacatedNames() {}

    /** Call it before the file is deleted, or moved to the new name. */
    static void note(Place file, @Nullable String newName, Visit visit) {
        if (!Inodes.isFile(file.inode()) || visit.saves.vacated(file) != null) {
            return;
        }
        boolean seen = !Overwrite.missesEdit(file, true, visit);
        // A temporary file that takes its real name must not be called back by the next one.
        boolean finished = newName != null
                && newName.contains(".")
                && TemporaryFiles.isExtension(file.found().getName(), newName);
        if (!seen || !finished) {
            visit.saves.open(visit.saves
                    .step(SaveStage.VACATED, file.found(), seen)
                    .setLocked(!visit.heldOver(file.path()).isEmpty())
                    .setCopy(
                            seen
                                    ? null
                                    : Overwrite.earlierCopy(file, visit)
                                            .map(Inode::getId)
                                            .orElse(null)));
        }
    }

    /**
     * Puts the file that had the name there again, and returns it. Where it had been moved to, a copy takes its place,
     * unless the caller is moving that very file back.
     */
    static Inode bringBack(OpenSave save, Place place, boolean leavesCopy, String nonce, Visit visit) {
        Slot slot = place.slot();
        if (place.inode() != null) {
            visit.delete(place.found());
        }
        OpenSaves.ofFile(save.getFile().getId(), visit.view).forEach(visit.saves::close);
        Inode aside = visit.tree.inode(save.getFile().getId());
        Inode back = Inodes.moved(requireNonNullElse(aside, save.getFile()), slot.getParent(), slot.getName());
        if (aside == null) {
            visit.tree.modify(Inodes.creation(back));
            if (save.getStamp() != null && save.getStamp().getBorrowedPermissions()) {
                visit.tree.add(new PermissionsBorrowed(back.getId()));
            }
        } else if (!aside.equals(back)) {
            visit.tree.modify(Inodes.rename(aside, slot.getParent(), slot.getName()));
            if (leavesCopy) {
                PropertyRules.copy(aside, visit.create(aside, Inodes.slotOf(aside), nonce), visit);
            }
        }
        return back;
    }

    /** An edit beats a delete, so a file that was deleted with an edit that its caller had missed comes back. */
    static Decision expire(ExpireSave command, Context context) {
        OpenSave save = context.get(OpenSaves.key(command.getSlot(), context));
        if (save != null && save.getExpires().isAfter(context.sureTime())) {
            return Decision.accept();
        }
        Visit visit = new Visit(context, context.principal(), context.edition(), Preconditions.none());
        visit.tree.add(new SaveClosed(command.getSlot()));
        if (save != null && save.getStage() == SaveStage.VACATED && FolderTables.fileset(context) != null) {
            Slot slot = save.getSlot();
            visit.locks
                    .suspendedAt(visit.tree.pathOf(slot.getParent(), slot.getName()))
                    .forEach(lock -> WriteLockRules.end(lock, visit));
            if (OpenSaves.misses(save, save.getFile())
                    && visit.tree.inode(save.getFile().getId()) == null) {
                revive(save, visit);
            }
        }
        return new Decision(new Done(), visit.tree.events());
    }

    /**
     * Takes the content out of the steps that have deleted a file by that time, so that a prune can free it at once. A save
     * that goes on still gets the file's permissions. A step under a lock or with a missed edit may need the content yet.
     */
    public static List<SaveOpened> forgetContent(Instant before, View view) {
        Key<OpenSave> saves = FolderTables.SAVES.and(view.key());
        Draft tree = new Draft(view);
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

    private static void revive(OpenSave save, Visit visit) {
        Slot slot = save.getSlot();
        boolean homeless = slot.getParent() != Inodes.ROOT && visit.tree.inode(slot.getParent()) == null;
        Inode file = Inodes.moved(save.getFile(), slot.getParent(), slot.getName());
        boolean free =
                visit.tree.child(slot.getParent(), slot.getName()) == null && PathLengths.fits(visit.tree.pathOf(file));
        Inode back = homeless ? visit.tree.atTop(file, file.getName()) : free ? file : visit.tree.beside(file, file);
        visit.tree.modify(Inodes.creation(back));
        visit.tree.conflict(ConflictKind.UPDATE_DELETE, back, back, null);
    }
}
