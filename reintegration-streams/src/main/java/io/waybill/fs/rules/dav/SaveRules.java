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
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Decides the commands that save the content of a PUT and record a file's checksums. */
final class SaveRules {
    private SaveRules() {}

    static Decision save(SaveFile command, DavContext context) {
        ResolvedPath resolved = context.find(command.getPath());
        return context.unless(checkSave(resolved, context), () -> {
            Inode version = versionIn(command, resolved, context);
            if (resolved.exists() || context.saves.vacated(resolved) != null) {
                FileOverwrite overwrite = new FileOverwrite(resolved, command.getNonce(), context);
                Inode saved = overwrite.with(version);
                noteChecksums(saved, command.getChecksums(), context);
                return overwrite.answer(saved);
            }
            Inode created = TemporaryFiles.create(version, resolved, command.getNonce(), context);
            noteChecksums(created, command.getChecksums(), context);
            if (!context.locks.at(resolved.path()).isEmpty()) {
                // The locked file was removed by a replica, since only a replica removes a file and leaves its lock.
                context.tree.conflict(ConflictKind.UPDATE_DELETE, created, created, null);
            }
            return new PathChanged(true, false, null, List.of());
        });
    }

    static Optional<Refusal> checkSave(ResolvedPath resolved, DavContext context) {
        return context.checkUsable(resolved)
                .or(() -> DavContext.when(
                        resolved.isFolder(), FolderProblems.PATH_EXISTS, "/%s is a folder", resolved.path()))
                .or(() -> context.checkConditions(resolved))
                .or(() -> context.checkLocksToWrite(resolved));
    }

    static Decision noteChecksums(NoteChecksums command, DavContext context) {
        return context.unless(Optional.empty(), () -> {
            noteChecksums(context.tree.inode(command.getFile()), command.getChecksums(), context);
            return new Done();
        });
    }

    private static void noteChecksums(@Nullable Inode file, @Nullable Checksums checksums, DavContext context) {
        if (file != null
                && checksums != null
                && Preconditions.tagOf(file.getContent()).equals(checksums.getTag())
                && !DavQueries.checksums(file.getId(), context.view).equals(checksums)) {
            context.tree.add(new ChecksumsNoted(file.getId(), checksums));
        }
    }

    private static Inode versionIn(SaveFile command, ResolvedPath resolved, DavContext context) {
        Inode blank = context.blank(Kind.FILE);
        blank.setExecutable(command.getExecutable());
        Inode version =
                Inodes.withContent(Inodes.withPermissions(blank, command.getPermissions()), command.getContent());
        if (command.getModifiedNanos() != null) {
            version.setModifiedNanos(command.getModifiedNanos());
        } else if (resolved.exists() && context.locks.isTimeFixed(resolved.path())) {
            version.setModifiedNanos(resolved.found().getModifiedNanos());
        }
        return version;
    }
}
