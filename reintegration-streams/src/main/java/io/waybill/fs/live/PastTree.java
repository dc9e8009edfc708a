package io.waybill.fs.live;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Members;
import io.waybill.avro.fs.PastPage;
import io.waybill.avro.fs.ReadPast;
import io.waybill.avro.fs.ReadStanding;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.Standing;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.dav.PastFolderListing;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.dav.ResolvedPath;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.time.Instant;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;

/** Shows a fileset as it was at a past time. The tree comes from the log, so it has no locks and no properties. */
final class PastTree implements ReadableTree {
    private final FilesetAccess access;
    private final Instant time;

    PastTree(FilesetAccess access, Instant time) {
        this.access = access;
        this.time = time;
    }

    @Override
    public Resource find(String path, Conditions conditions) {
        Fileset fileset = access.read(new ReadStanding(""), Standing.class).getFileset();
        if (time.isBefore(fileset.getHorizon())) {
            throw new RefusedException(FolderProblems.tooEarly(fileset));
        }
        ResolvedPath resolved = ResolvedPath.find(
                ResolvedPath.top(fileset.getCreated()),
                path,
                (folder, spellings) -> read(folder, spellings, "").inodes().stream()
                        .min(Comparator.comparing(inode -> spellings.indexOf(inode.getName()))));
        if (!resolved.exists()) {
            throw FolderProblems.NO_SUCH_PATH.exception("%s had no /%s at %s", access.fileset(), path, time);
        }
        Resource found = describe(resolved.path(), resolved.found());
        Preconditions.unmet(conditions, resolved.path(), found).ifPresent(refusal -> {
            throw new RefusedException(refusal);
        });
        return found;
    }

    @Override
    public Iterator<Resource> members(Resource folder) {
        return new FolderMemberIterator(after -> {
            PastFolderListing names = read(folder.getInode(), List.of(), after);
            return new Members(
                    names.inodes().stream()
                            .filter(inode -> inode.getKind() != Kind.LINK)
                            .map(inode -> describe(TreePaths.join(folder.getPath(), inode.getName()), inode))
                            .toList(),
                    names.next());
        });
    }

    private static Resource describe(String path, Inode inode) {
        return new Resource(
                path,
                inode,
                List.of(),
                List.of(),
                Inodes.isFile(inode) ? Preconditions.tagOf(inode.getContent()) : null,
                null,
                null);
    }

    private PastFolderListing read(Inode folder, List<String> wanted, String after) {
        PastFolderListing names = new PastFolderListing();
        Long resume = null;
        do {
            PastPage page = access.read(new ReadPast(time, folder.getId(), wanted, after, resume), PastPage.class);
            page.getNames().forEach(names::add);
            resume = page.getResume();
        } while (resume != null);
        return names;
    }
}
