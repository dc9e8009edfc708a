package io.waybill.fs.rules.dav;

import io.waybill.avro.Done;
import io.waybill.avro.Kind;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.ChecksumsNoted;
import io.waybill.avro.fs.ConflictKind;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.NoteChecksums;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.SaveFile;
import io.waybill.eventlog.Decision;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.Inodes;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Takes the content of a PUT, and what is known about it. */
final class SaveRules {
    private SaveRules() {}

    static Decision save(SaveFile command, Visit visit) {
        Place place = visit.find(command.getPath());
        return visit.unless(obstacle(place, visit), () -> {
            Inode version = versionIn(command, place, visit);
            if (place.exists() || visit.saves.vacated(place) != null) {
                Overwrite overwrite = new Overwrite(place, command.getNonce(), visit);
                Inode saved = overwrite.with(version);
                noteChecksums(saved, command.getChecksums(), visit);
                return overwrite.answer(saved);
            }
            Inode created = TemporaryFiles.create(version, place, command.getNonce(), visit);
            noteChecksums(created, command.getChecksums(), visit);
            if (!visit.locks.at(place.path()).isEmpty()) {
                // Only a replica takes a file away and leaves its lock in force.
                visit.tree.conflict(ConflictKind.UPDATE_DELETE, created, created, null);
            }
            return new PathChanged(true, false, null, List.of());
        });
    }

    static Optional<Refusal> obstacle(Place place, Visit visit) {
        return visit.unusable(place)
                .or(() -> Visit.when(place.isFolder(), FolderProblems.PATH_EXISTS, "/%s is a folder", place.path()))
                .or(() -> visit.unexpected(place))
                .or(() -> visit.barredFromWriting(place));
    }

    static Decision noteChecksums(NoteChecksums command, Visit visit) {
        return visit.unless(Optional.empty(), () -> {
            noteChecksums(visit.tree.inode(command.getFile()), command.getChecksums(), visit);
            return new Done();
        });
    }

    private static void noteChecksums(@Nullable Inode file, @Nullable Checksums checksums, Visit visit) {
        if (file != null
                && checksums != null
                && Preconditions.tagOf(file.getContent()).equals(checksums.getTag())
                && !DavQueries.checksums(file.getId(), visit.view).equals(checksums)) {
            visit.tree.add(new ChecksumsNoted(file.getId(), checksums));
        }
    }

    private static Inode versionIn(SaveFile command, Place place, Visit visit) {
        Inode blank = visit.blank(Kind.FILE);
        blank.setExecutable(command.getExecutable());
        Inode version =
                Inodes.withContent(Inodes.withPermissions(blank, command.getPermissions()), command.getContent());
        if (command.getModifiedNanos() != null) {
            version.setModifiedNanos(command.getModifiedNanos());
        } else if (place.exists() && visit.locks.isTimeFixed(place.path())) {
            version.setModifiedNanos(place.found().getModifiedNanos());
        }
        return version;
    }
}
