package io.waybill.fs.rules.dav;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Kind;
import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.FolderStamp;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Members;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.ReadMembers;
import io.waybill.avro.fs.ReadPath;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.TrySave;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Answers the queries that read the present tree by path. */
final class DavQueries {
    private static final int PAGE_MEMBERS = 500;

    /** A page also ends once its paths, properties and locks take about this much. */
    private static final int PAGE_BYTES = 512 * 1024;

    private DavQueries() {}

    static SpecificRecord path(ReadPath query, View view) {
        DavContext context = new DavContext(view, "", Edition.NEWEST, query.getConditions());
        ResolvedPath resolved = context.find(query.getPath());
        return context.unless(
                        context.checkExists(resolved).or(() -> context.checkConditions(resolved)),
                        () -> describe(
                                resolved.path(),
                                resolved.found(),
                                context.locks.covering(resolved.path()).stream(),
                                view))
                .answer();
    }

    static Members members(ReadMembers query, View view) {
        WriteLocks locks = new WriteLocks(view);
        List<WriteLock> inherited = locks.covering(query.getPath()).stream()
                .filter(WriteLock::getDeep)
                .toList();
        List<Inode> found = FolderTables.members(view, query.getFolder(), query.getAfter(), PAGE_MEMBERS);
        List<Resource> page = new ArrayList<>();
        int bytes = 0;
        for (Inode inode : found) {
            if (inode.getKind() != Kind.LINK) {
                String path = TreePaths.join(query.getPath(), inode.getName());
                Resource member =
                        describe(path, inode, Stream.concat(locks.at(path).stream(), inherited.stream()), view);
                page.add(member);
                bytes += path.length()
                        + PropertyRules.bytesOf(member.getProperties())
                        + member.getLocks().size() * (path.length() + WriteLockRules.MAX_OWNER_BYTES);
            }
            if (bytes > PAGE_BYTES) {
                return new Members(page, inode.getName());
            }
        }
        return new Members(
                page,
                found.size() < PAGE_MEMBERS ? null : found.get(PAGE_MEMBERS - 1).getName());
    }

    static SpecificRecord trySave(TrySave query, View view) {
        DavContext context = new DavContext(view, query.getPrincipal(), Edition.NEWEST, query.getConditions());
        ResolvedPath resolved = context.find(query.getPath());
        return context.unless(
                        SaveRules.checkSave(resolved, context),
                        () -> new PathChanged(
                                !resolved.exists() && context.saves.vacated(resolved) == null, false, null, List.of()))
                .answer();
    }

    static Checksums checksums(long file, View view) {
        return requireNonNullElse(
                view.get(FolderTables.row(FolderTables.CHECKSUMS, view, file)), new Checksums("", "", ""));
    }

    /** Describes a resource with only what shows a change. A folder has the time of the last change below it. */
    static Resource version(String path, Inode inode, View view) {
        if (Inodes.isFile(inode)) {
            return new Resource(
                    path,
                    inode,
                    List.of(),
                    List.of(),
                    Preconditions.tagOf(inode.getContent()),
                    view.get(FolderTables.row(FolderTables.FILE_STAMPS, view, inode.getId())),
                    null);
        }
        FolderStamp stamp = folderStamp(inode, view);
        // The root has the same id in every fileset, so the fileset's creation time identifies it instead.
        long identity = inode.getId() == Inodes.ROOT ? inode.getModifiedNanos() : inode.getId();
        return new Resource(
                path,
                Inodes.withAttributes(inode, inode.getExecutable(), stamp.getModifiedNanos()),
                List.of(),
                List.of(),
                '"' + Long.toHexString(identity) + "-" + stamp.getPosition() + '"',
                null,
                null);
    }

    private static FolderStamp folderStamp(Inode folder, View view) {
        return requireNonNullElse(
                view.get(FolderTables.row(FolderTables.FOLDER_STAMPS, view, folder.getId())),
                new FolderStamp(0L, folder.getModifiedNanos(), 0));
    }

    private static Resource describe(String path, Inode inode, Stream<WriteLock> locks, View view) {
        Resource found = version(path, inode, view);
        found.setProperties(PropertyRules.of(inode, view));
        found.setLocks(locks.limit(WriteLockRules.MAX_SHARED)
                .map(lock -> WriteLockRules.describe(lock, view))
                .toList());
        found.setChecksums(view.get(FolderTables.row(FolderTables.CHECKSUMS, view, inode.getId())));
        return found;
    }
}
