package io.waybill.fs.live;

import io.waybill.avro.Blob;
import io.waybill.avro.Done;
import io.waybill.avro.fs.Checksums;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.CopyMembers;
import io.waybill.avro.fs.DeadProperty;
import io.waybill.avro.fs.DeletePath;
import io.waybill.avro.fs.FileSpared;
import io.waybill.avro.fs.FolderCopy;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LockHeld;
import io.waybill.avro.fs.MakeFolder;
import io.waybill.avro.fs.Members;
import io.waybill.avro.fs.NoteChecksums;
import io.waybill.avro.fs.NoteUpload;
import io.waybill.avro.fs.PatchProperties;
import io.waybill.avro.fs.PathChanged;
import io.waybill.avro.fs.ReadChecksums;
import io.waybill.avro.fs.ReadMembers;
import io.waybill.avro.fs.ReadPath;
import io.waybill.avro.fs.RefreshLock;
import io.waybill.avro.fs.ReleaseLock;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.SaveFile;
import io.waybill.avro.fs.TakeLock;
import io.waybill.avro.fs.TransferPath;
import io.waybill.avro.fs.TrySave;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.BlobRange;
import io.waybill.eventlog.chunks.BlobUpload;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.PruneSafeUpload;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.dav.Preconditions;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.io.IOException;
import java.io.InputStream;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reads and changes a fileset by path, for a caller that keeps no replica, such as a WebDAV client. Calls block, and
 * throw their refusals. A {@code client} parameter is the name that the calling program gives itself.
 */
public final class PathSession implements ReadableTree {
    private final FilesetAccess access;
    private final Bearer bearer;
    private final Host host;
    private final RecentRequests recent;

    public PathSession(Service service, Bearer bearer, String fileset, Host host, RecentRequests recent) {
        this.recent = recent;
        access = new FilesetAccess(service, bearer.principal(), fileset, Inodes.WEBDAV_REPLICA);
        this.bearer = bearer;
        this.host = host;
        bearer.require(need(Right.READ));
    }

    public ReadableTree at(Instant time) {
        return new PastTree(access, time);
    }

    @Override
    public Resource find(String path, Conditions conditions) {
        return access.read(new ReadPath(path, conditions), Resource.class);
    }

    @Override
    public Iterator<Resource> members(Resource folder) {
        return new FolderMemberIterator(after ->
                access.read(new ReadMembers(folder.getInode().getId(), folder.getPath(), after), Members.class));
    }

    public Iterator<byte[]> read(Resource file, long from, long length) {
        return new BlobRange(file.getInode().getContent(), from, length, host.chunks());
    }

    /** Returns a file's checksums. The first call for a version reads the whole file, unless its upload supplied them. */
    public Checksums checksums(Resource file) {
        Inode inode = file.getInode();
        Checksums known = file.getChecksums() != null
                ? file.getChecksums()
                : access.read(new ReadChecksums(inode.getId()), Checksums.class);
        if (known.getTag().equals(file.getTag())) {
            return known;
        }
        ContentDigests digests = new ContentDigests();
        read(file, 0, inode.getContent().getSize()).forEachRemaining(piece -> digests.update(piece, 0, piece.length));
        Checksums computed = digests.of(inode.getContent());
        // If this report is refused, the next call computes the checksums again.
        access.service().report(Call.NODE, Call.of(access.fileset(), new NoteChecksums(inode.getId(), computed)));
        return computed;
    }

    /** Records that a client has looked up a path under the given Unicode spelling, and what it found. */
    public void noteLookup(String client, String spelling, Resource found) {
        recent.noteLookup(target(client, found.getPath()), spelling);
    }

    /** Starts to track an upload to the path, without blocking. */
    public UploadTracker beginUpload(String client, String path) {
        return recent.beginUpload(
                target(client, path),
                starting -> send(new NoteUpload(path, client, starting), Done.class),
                host.timers()::nanos);
    }

    /**
     * Throws the refusal that a save would get now, so that a caller need not send the content to learn of it. Returns
     * whether the save would replace a file.
     */
    public boolean trySave(String path, Conditions conditions) {
        return !access.read(new TrySave(path, bearer.principal(), conditions), PathChanged.class)
                .getCreated();
    }

    /** Stores content, and returns once it is durable. No file has the content until it is {@linkplain #save saved}. */
    public Blob store(InputStream bytes) throws IOException {
        bearer.require(need(Right.WRITE));
        return BlobUpload.store(bytes, host.chunks(), host.timers()::nanos);
    }

    public PathChanged save(
            String path,
            Blob content,
            @Nullable Long modifiedNanos,
            @Nullable Checksums checksums,
            Conditions conditions) {
        return send(
                new SaveFile(path, content, modifiedNanos, nonce(), conditions, null, false, checksums),
                PathChanged.class);
    }

    /**
     * Saves the version that the path {@code was} had at a past time as the newest version of {@code path}. If the two
     * are the same, deleted parent folders are created again. The file and the folders get the permissions that they
     * had.
     */
    public PathChanged restore(Instant time, String was, String path) {
        bearer.require(need(Right.WRITE));
        ReadableTree past = at(time);
        Inode version = past.find(was, Preconditions.none()).getInode();
        if (!Inodes.isFile(version)) {
            throw FolderProblems.NO_SUCH_PATH.exception(
                    "/%s was not a file at %s; fs restore takes folders", was, time);
        }
        SiteChunkRepository repository = new SiteChunkRepository(host.chunks());
        PruneSafeUpload.run(
                host.timers()::nanos,
                () -> Blobs.forEachBatch(
                        List.of(version.getContent()), repository, chunks -> Blobs.requirePresent(chunks, repository)));
        if (path.equals(was)) {
            restoreFolder(past, TreePaths.parentOf(path));
        }
        return send(
                new SaveFile(
                        path,
                        version.getContent(),
                        null,
                        nonce(),
                        Preconditions.none(),
                        version.getPermissions(),
                        version.getExecutable(),
                        null),
                PathChanged.class);
    }

    private void restoreFolder(ReadableTree past, String path) {
        if (path.isEmpty()) {
            return;
        }
        restoreFolder(past, TreePaths.parentOf(path));
        try {
            find(path, Preconditions.none());
        } catch (RefusedException refused) {
            if (!FolderProblems.NO_SUCH_PATH.is(refused.refusal())) {
                throw refused;
            }
            Integer permissions =
                    past.find(path, Preconditions.none()).getInode().getPermissions();
            send(new MakeFolder(path, nonce(), Preconditions.none(), permissions), PathChanged.class);
        }
    }

    public void makeFolder(String path, Conditions conditions) {
        send(new MakeFolder(path, nonce(), conditions, null), PathChanged.class);
    }

    /** Deletes a file or folder. A large folder takes several commands, so a failure may leave a part of it. */
    public void delete(String client, String path, Conditions conditions) {
        recent.failUpload(target(client, path));
        if (RecentRequests.hasOtherSpellings(path)
                && recent.isTakenForDuplicate(
                        target(client, find(path, conditions).getPath()))) {
            throw FolderProblems.DELETE_WITHHELD.exception(
                    "the two Unicode spellings under which /%s was just asked for are one file, and this is its only copy. To respell it, rename it to a third name first; to delete it, ask again",
                    path);
        }
        inSteps(conditions, now -> new DeletePath(path, now, client));
    }

    public PathChanged move(String path, String to, boolean overwrite, Conditions conditions) {
        return inSteps(conditions, now -> new TransferPath(path, to, true, overwrite, nonce(), now));
    }

    /** Copies a file or folder without storing its content again. A failure may leave a partial copy of a folder. */
    public PathChanged copy(String path, String to, boolean overwrite, boolean deep, Conditions conditions) {
        PathChanged top = inSteps(conditions, now -> new TransferPath(path, to, false, overwrite, nonce(), now));
        Deque<FolderCopy> left = new ArrayDeque<>(deep ? top.getCopies() : List.of());
        while (!left.isEmpty()) {
            send(
                            new CopyMembers(left.pop(), nonce(), Preconditions.presenting(conditions.getTokens())),
                            PathChanged.class)
                    .getCopies()
                    .forEach(left::push);
        }
        return top;
    }

    public void patch(String path, List<DeadProperty> changes, @Nullable Long modifiedNanos, Conditions conditions) {
        send(new PatchProperties(path, changes, modifiedNanos, conditions), Done.class);
    }

    public LockHeld lock(
            String path, boolean exclusive, boolean deep, String owner, long seconds, Conditions conditions) {
        return send(
                new TakeLock(path, "opaquelocktoken:" + nonce(), exclusive, deep, owner, seconds, conditions),
                LockHeld.class);
    }

    public LockHeld refresh(String path, long seconds, Conditions conditions) {
        return send(new RefreshLock(path, seconds, conditions), LockHeld.class);
    }

    /** Releases a lock. An administrator of the fileset may release anybody's lock. */
    public void unlock(String path, String token) {
        send(new ReleaseLock(path, token, bearer.may(need(Right.ADMIN))), Done.class);
    }

    /** Repeats a command until it is finished. The conditions apply to the first step, and the lock tokens to all. */
    private PathChanged inSteps(Conditions conditions, Function<Conditions, SpecificRecord> command) {
        PathChanged step = send(command.apply(conditions), PathChanged.class);
        while (step.getUnfinished()) {
            step = send(command.apply(Preconditions.presenting(conditions.getTokens())), PathChanged.class);
        }
        return step;
    }

    private <A extends SpecificRecord> A send(SpecificRecord command, Class<A> answer) {
        bearer.require(need(Right.WRITE));
        SpecificRecord given = Futures.await(access.report(command));
        if (given instanceof FileSpared) {
            throw FolderProblems.DELETE_WITHHELD.exception(
                    "the upload over this file has failed, and the file is still the old version, whole; to delete it, ask again");
        }
        return new QueryResult(0, given).as(answer);
    }

    private RecentRequests.Target target(String client, String path) {
        return new RecentRequests.Target(access.fileset(), bearer.principal(), client, path);
    }

    private RequiredRight need(Right right) {
        return new RequiredRight(right, "fs", access.fileset());
    }

    private static String nonce() {
        return UUID.randomUUID().toString();
    }
}
