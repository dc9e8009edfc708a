package io.waybill.fs.rules.dav;

import static io.waybill.fs.rules.FolderProblems.LOCKED;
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
import io.waybill.fs.rules.Draft;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import io.waybill.fs.rules.PathLengths;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** One request on the tree: what stands in its way, and what has been decided for it so far. */
final class Visit {
    final View view;
    final Draft tree;
    final Locks locks;
    final String principal;
    final OpenSaves saves;
    final boolean thirdEdition;
    private final Conditions conditions;
    private int ids;

    Visit(View view, String principal, int edition, Conditions conditions) {
        this.view = view;
        this.principal = principal;
        this.conditions = conditions;
        thirdEdition = edition >= Edition.THIRD;
        tree = new Draft(view, Inodes.DOOR, edition);
        locks = new Locks(view);
        saves = new OpenSaves(view, principal, tree, thirdEdition);
    }

    Fileset fileset() {
        return requireNonNull(FolderTables.fileset(view));
    }

    Place find(String path) {
        return Place.find(
                Place.top(fileset().getCreated()),
                path,
                (folder, names) -> names.stream()
                        .flatMap(name -> Stream.ofNullable(tree.child(folder.getId(), name)))
                        .findFirst());
    }

    /** Refuses with the obstacle, if there is one. Otherwise the work goes on the draft, and gives the answer. */
    Decision unless(Optional<Refusal> obstacle, Supplier<SpecificRecord> work) {
        SpecificRecord answer = obstacle.isPresent() ? obstacle.get() : work.get();
        return new Decision(answer, answer instanceof Refusal ? List.of() : tree.events());
    }

    static Optional<Refusal> when(boolean refused, Problem problem, String format, Object... arguments) {
        return refused ? Optional.of(problem.refusal(format, arguments)) : Optional.empty();
    }

    Optional<Refusal> missing(Place place) {
        return when(!place.exists(), FolderProblems.NO_SUCH_PATH, "%s has no /%s", view.key(), place.path());
    }

    /** Whether the place could hold no file or folder. */
    Optional<Refusal> unusable(Place place) {
        return when(
                        place.inode() == null && place.parent() == null,
                        FolderProblems.NO_PARENT,
                        "%s has no folder /%s; make it first",
                        view.key(),
                        TreePaths.parentOf(place.path()))
                .or(() -> when(
                        place.inode() != null && !place.exists(),
                        FolderProblems.IS_A_LINK,
                        "/%s is a symbolic link, which only a synced folder or a mount can change",
                        place.path()))
                .or(() -> tooLong(
                        thirdEdition && place.inode() == null && !PathLengths.fits(place.path()), place.path()));
    }

    static Optional<Refusal> tooLong(boolean refused, String path) {
        return when(
                refused,
                TreePaths.BAD_PATH,
                "that would make a path of over %d bytes, at or below /%s",
                TreePaths.MAX_BYTES,
                path);
    }

    Optional<Refusal> unexpected(Place place) {
        return Preconditions.unmet(conditions, place.path(), versionAt(place))
                .or(() -> when(
                        !conditions.getLists().isEmpty()
                                && conditions.getLists().stream().noneMatch(this::isTrue),
                        FolderProblems.PRECONDITION_FAILED,
                        "no list of the If header is true; the lock has ended, or the file has changed"));
    }

    /** Whether a lock keeps this caller from writing there. To fill a free name changes its folder too. */
    Optional<Refusal> barredFromWriting(Place place) {
        return barredAt(place.path())
                .or(() -> place.inode() == null ? barredAt(TreePaths.parentOf(place.path())) : Optional.empty());
    }

    /** Whether a lock keeps this caller from taking that away, with all below it. */
    Optional<Refusal> barredFromRemoving(Place place) {
        return Stream.concat(
                        Stream.of(TreePaths.parentOf(place.path()), place.path()),
                        locks.below(place.path()).stream()
                                .map(WriteLock::getPath)
                                .distinct())
                .flatMap(path -> barredAt(path).stream())
                .findFirst();
    }

    /** Of several shared locks, one is enough. */
    Optional<Refusal> barredAt(String path) {
        List<WriteLock> covering = locks.covering(path);
        return covering.stream().anyMatch(this::holds)
                ? Optional.empty()
                : covering.stream().findFirst().map(Visit::lockedBy);
    }

    static Refusal lockedBy(WriteLock lock) {
        return LOCKED.refusal("/%s is locked by %s until %s", lock.getPath(), lock.getPrincipal(), lock.getExpires());
    }

    /** The locks over a path whose tokens the request gives, the suspended ones too. */
    List<WriteLock> heldOver(String path) {
        return Stream.concat(locks.covering(path).stream(), locks.suspendedAt(path).stream())
                .filter(this::holds)
                .toList();
    }

    /** Whether the request shows that its caller has read the file as it is now. */
    boolean knows(Place file) {
        return Stream.concat(
                        conditions.getMatch().stream(),
                        conditions.getLists().stream()
                                .flatMap(list -> list.getTerms().stream())
                                .filter(term -> term.getEntityTag() && !term.getNegated())
                                .map(IfTerm::getValue))
                .anyMatch(tag -> hasTag(file, tag));
    }

    /** Puts something like the model in a free slot. */
    Inode create(Inode model, Slot slot, String nonce) {
        Inode created = Inodes.moved(
                Inodes.withId(model, Inodes.idFrom(nonce + "/" + ids++)), slot.getParent(), slot.getName());
        tree.modify(Inodes.creation(created));
        return created;
    }

    /** A model for {@link #create}. */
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
        Place place = list.getPath() == null ? null : find(list.getPath());
        return list.getTerms().stream().allMatch(term -> term.getNegated() != (place != null && has(place, term)));
    }

    /** Programs differ in whether they take a lock to stay at its name or to go along, so a suspended one counts anywhere. */
    private boolean has(Place place, IfTerm term) {
        Predicate<WriteLock> named = lock -> lock.getToken().equals(term.getValue());
        return term.getEntityTag()
                ? hasTag(place, term.getValue())
                : locks.covering(place.path()).stream().anyMatch(named)
                        || locks.suspended().anyMatch(named);
    }

    private boolean hasTag(Place place, String tag) {
        Resource found = versionAt(place);
        return found != null && tag.equals(found.getTag());
    }

    private @Nullable Resource versionAt(Place place) {
        return place.exists() ? DavQueries.version(place.path(), place.found(), view) : null;
    }
}
