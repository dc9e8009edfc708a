package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.state.FolderProblems.LOCKED;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.Kind;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.IfList;
import io.waybill.avro.fs.IfTerm;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.Resource;
import io.waybill.avro.fs.Slot;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.View;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.fs.rules.state.PathLengths;
import io.waybill.fs.rules.state.TreeDraft;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Holds what the rules need for one WebDAV request: its caller, its conditions, the locks, and the draft of its events. */
final class DavContext {
    final View view;
    final TreeDraft tree;
    final WriteLocks locks;
    final String principal;
    final OpenSaves saves;
    final boolean thirdEdition;
    private final Conditions conditions;
    private int ids;

    DavContext(View view, String principal, int edition, Conditions conditions) {
        this.view = view;
        this.principal = principal;
        this.conditions = conditions;
        thirdEdition = edition >= Edition.THIRD;
        tree = new TreeDraft(view, Inodes.WEBDAV_REPLICA, edition);
        locks = new WriteLocks(view);
        saves = new OpenSaves(view, principal, tree, thirdEdition);
    }

    Fileset fileset() {
        return requireNonNull(FolderTables.fileset(view));
    }

    ResolvedPath find(String path) {
        return ResolvedPath.find(
                ResolvedPath.top(fileset().getCreated()),
                path,
                (folder, names) -> names.stream()
                        .flatMap(name -> Stream.ofNullable(tree.child(folder.getId(), name)))
                        .findFirst());
    }

    /** Refuses with the obstacle, if there is one. Otherwise runs the work, which adds to the draft and returns the answer. */
    Decision unless(Optional<Refusal> obstacle, Supplier<SpecificRecord> work) {
        SpecificRecord answer = obstacle.isPresent() ? obstacle.get() : work.get();
        return new Decision(answer, answer instanceof Refusal ? List.of() : tree.events());
    }

    static Optional<Refusal> when(boolean refused, Problem problem, String format, Object... arguments) {
        return refused ? Optional.of(problem.refusal(format, arguments)) : Optional.empty();
    }

    Optional<Refusal> checkExists(ResolvedPath resolved) {
        return when(!resolved.exists(), FolderProblems.NO_SUCH_PATH, "%s has no /%s", view.key(), resolved.path());
    }

    /** Refuses a path that cannot hold a file or folder: it has no parent, is a link, or is too long. */
    Optional<Refusal> checkUsable(ResolvedPath resolved) {
        return when(
                        resolved.inode() == null && resolved.parent() == null,
                        FolderProblems.NO_PARENT,
                        "%s has no folder /%s; make it first",
                        view.key(),
                        TreePaths.parentOf(resolved.path()))
                .or(() -> when(
                        resolved.inode() != null && !resolved.exists(),
                        FolderProblems.IS_A_LINK,
                        "/%s is a symbolic link, which only a synced folder or a mount can change",
                        resolved.path()))
                .or(() -> tooLong(
                        thirdEdition && resolved.inode() == null && !PathLengths.fits(resolved.path()),
                        resolved.path()));
    }

    static Optional<Refusal> tooLong(boolean refused, String path) {
        return when(
                refused,
                TreePaths.BAD_PATH,
                "that would make a path of over %d bytes, at or below /%s",
                TreePaths.MAX_BYTES,
                path);
    }

    Optional<Refusal> checkConditions(ResolvedPath resolved) {
        return Preconditions.unmet(conditions, resolved.path(), versionAt(resolved))
                .or(() -> when(
                        !conditions.getLists().isEmpty()
                                && conditions.getLists().stream().noneMatch(this::isTrue),
                        FolderProblems.PRECONDITION_FAILED,
                        "no list of the If header is true; the lock has ended, or the file has changed"));
    }

    /** Refuses if a lock keeps the caller from writing at the path. Filling a free name also changes its folder. */
    Optional<Refusal> checkLocksToWrite(ResolvedPath resolved) {
        return checkLocks(resolved.path())
                .or(() ->
                        resolved.inode() == null ? checkLocks(TreePaths.parentOf(resolved.path())) : Optional.empty());
    }

    /** Refuses if a lock keeps the caller from removing the path and everything below it. */
    Optional<Refusal> checkLocksToRemove(ResolvedPath resolved) {
        return Stream.concat(
                        Stream.of(TreePaths.parentOf(resolved.path()), resolved.path()),
                        locks.below(resolved.path()).stream()
                                .map(WriteLock::getPath)
                                .distinct())
                .flatMap(path -> checkLocks(path).stream())
                .findFirst();
    }

    /** Refuses if locks cover the path and the caller holds none. Holding one of several shared locks is enough. */
    Optional<Refusal> checkLocks(String path) {
        List<WriteLock> covering = locks.covering(path);
        return covering.stream().anyMatch(this::holds)
                ? Optional.empty()
                : covering.stream().findFirst().map(DavContext::lockedBy);
    }

    static Refusal lockedBy(WriteLock lock) {
        return LOCKED.refusal("/%s is locked by %s until %s", lock.getPath(), lock.getPrincipal(), lock.getExpires());
    }

    /** Returns the locks over a path whose tokens the request presents, including suspended locks. */
    List<WriteLock> locksCovering(String path) {
        return Stream.concat(locks.covering(path).stream(), locks.suspendedAt(path).stream())
                .filter(this::holds)
                .toList();
    }

    /** Returns whether the request names the file's present entity tag, which shows that its caller has read it. */
    boolean knows(ResolvedPath file) {
        return Stream.concat(
                        conditions.getMatch().stream(),
                        conditions.getLists().stream()
                                .flatMap(list -> list.getTerms().stream())
                                .filter(term -> term.getEntityTag() && !term.getNegated())
                                .map(IfTerm::getValue))
                .anyMatch(tag -> hasTag(file, tag));
    }

    /** Creates a copy of the model, with a new id, in a free slot. */
    Inode create(Inode model, Slot slot, String nonce) {
        Inode created = Inodes.moved(
                Inodes.withId(model, Inodes.idFrom(nonce + "/" + ids++)), slot.getParent(), slot.getName());
        tree.modify(Inodes.creation(created));
        return created;
    }

    /** Returns an empty file or folder, as a model for {@link #create}. */
    Inode blank(Kind kind) {
        return new Inode(
                Inodes.ROOT, Inodes.ROOT, "", kind, false, Inodes.nanosOf(view.now()), Blobs.empty(), "", null);
    }

    void delete(Inode inode) {
        tree.close(inode);
        tree.modify(Inodes.deletion(inode));
    }

    boolean holds(WriteLock lock) {
        return lock.getPrincipal().equals(principal) && conditions.getTokens().contains(lock.getToken());
    }

    private boolean isTrue(IfList list) {
        ResolvedPath resolved = list.getPath() == null ? null : find(list.getPath());
        return list.getTerms().stream()
                .allMatch(term -> term.getNegated() != (resolved != null && has(resolved, term)));
    }

    /** Tests one term of an If header. A suspended lock matches any path, since some programs expect it to follow a move. */
    private boolean has(ResolvedPath resolved, IfTerm term) {
        Predicate<WriteLock> named = lock -> lock.getToken().equals(term.getValue());
        return term.getEntityTag()
                ? hasTag(resolved, term.getValue())
                : locks.covering(resolved.path()).stream().anyMatch(named)
                        || locks.suspended().anyMatch(named);
    }

    private boolean hasTag(ResolvedPath resolved, String tag) {
        Resource found = versionAt(resolved);
        return found != null && tag.equals(found.getTag());
    }

    private @Nullable Resource versionAt(ResolvedPath resolved) {
        return resolved.exists() ? DavQueries.version(resolved.path(), resolved.found(), view) : null;
    }
}
