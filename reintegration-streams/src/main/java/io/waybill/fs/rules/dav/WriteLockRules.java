package io.waybill.fs.rules.dav;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Done;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.ActiveLock;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LockCount;
import io.waybill.avro.fs.LockGranted;
import io.waybill.avro.fs.LockHeld;
import io.waybill.avro.fs.LockRefreshed;
import io.waybill.avro.fs.LockReleased;
import io.waybill.avro.fs.LockSuspended;
import io.waybill.avro.fs.LocksReviewed;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.OpenSave;
import io.waybill.avro.fs.RefreshLock;
import io.waybill.avro.fs.ReleaseLock;
import io.waybill.avro.fs.SaveStage;
import io.waybill.avro.fs.TakeLock;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.FolderTables;
import io.waybill.fs.rules.Inodes;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** The write locks of RFC 4918. A token works only for the principal that was given it. */
final class WriteLockRules {
    static final Duration LONGEST_TERM = Duration.ofHours(1);
    static final int MAX_SHARED = 32;
    static final int MAX_OWNER_BYTES = 1024;

    private WriteLockRules() {}

    static Decision take(TakeLock command, Visit visit) {
        Place place = visit.find(command.getPath());
        List<WriteLock> covering = visit.locks.covering(place.path());
        Stream<WriteLock> overlapping = Stream.concat(
                covering.stream(), command.getDeep() ? visit.locks.below(place.path()).stream() : Stream.empty());
        return visit.unless(
                visit.unusable(place)
                        .or(() -> visit.unexpected(place))
                        .or(() -> overlapping
                                .filter(other -> other.getExclusive() || command.getExclusive())
                                .findFirst()
                                .map(Visit::lockedBy))
                        .or(() -> place.exists() ? Optional.empty() : visit.barredAt(TreePaths.parentOf(place.path())))
                        .or(() -> Visit.when(
                                covering.size() >= MAX_SHARED
                                        || visit.locks.count() >= Locks.MAX
                                        || command.getOwner().getBytes(UTF_8).length > MAX_OWNER_BYTES,
                                FolderProblems.NO_ROOM,
                                "a fileset has up to %d locks, a path up to %d, and a lock's owner up to %d bytes",
                                Locks.MAX,
                                MAX_SHARED,
                                MAX_OWNER_BYTES)),
                () -> {
                    Inode locked = place.exists() ? place.found() : createEmpty(place, command.getToken(), visit);
                    visit.locks
                            .suspended()
                            .filter(old -> old.getPath().equals(place.path())
                                    || (command.getDeep() && TreePaths.isWithin(old.getPath(), place.path())))
                            .forEach(old -> end(old, visit));
                    // A program that locks again right after a save has not read the edit that this save met.
                    OpenSave save = visit.saves.at(place);
                    OpenSave diverted = save != null
                                    && save.getStage() == SaveStage.DIVERTED
                                    && save.getFile().getId() == locked.getId()
                            ? save
                            : null;
                    WriteLock lock = new WriteLock(
                            command.getToken(),
                            place.path(),
                            place.isFolder(),
                            command.getExclusive(),
                            command.getDeep(),
                            visit.principal,
                            command.getOwner(),
                            diverted == null ? visit.fileset().getPosition() : 0L,
                            diverted == null ? visit.view.now() : diverted.getBegan(),
                            endOf(command.getSeconds(), visit.view),
                            visit.thirdEdition ? locked.getPermissions() : null,
                            false);
                    visit.tree.add(new LockGranted(lock));
                    return new LockHeld(describe(lock, visit.view), !place.exists());
                });
    }

    static Decision refresh(RefreshLock command, Visit visit) {
        Place place = visit.find(command.getPath());
        List<WriteLock> held = visit.heldOver(place.path());
        return visit.unless(
                visit.unexpected(place)
                        .or(() -> Visit.when(
                                held.isEmpty(),
                                FolderProblems.PRECONDITION_FAILED,
                                "the If header names no lock that %s holds on /%s",
                                visit.principal,
                                place.path())),
                () -> {
                    WriteLock lock = WriteLock.newBuilder(held.get(0))
                            .setExpires(endOf(command.getSeconds(), visit.view))
                            .setSuspended(false)
                            .build();
                    if (held.get(0).getSuspended()) {
                        resume(lock, visit);
                    }
                    visit.tree.add(new LockRefreshed(lock.getPath(), lock.getToken(), lock.getExpires()));
                    return new LockHeld(describe(lock, visit.view), false);
                });
    }

    static Decision release(ReleaseLock command, Visit visit) {
        String path = visit.find(command.getPath()).path();
        WriteLock lock = Stream.concat(visit.locks.covering(path).stream(), visit.locks.suspended())
                .filter(one -> one.getToken().equals(command.getToken()))
                .findFirst()
                .orElse(null);
        if (lock == null) {
            return Decision.refuse(
                    FolderProblems.NO_SUCH_LOCK, "/%s has no lock with that token; it may have expired", path);
        }
        return visit.unless(
                Visit.when(
                        !command.getForce() && !lock.getPrincipal().equals(visit.principal),
                        FolderProblems.NOT_THE_HOLDER,
                        "the lock is held by %s; only an administrator of %s can break it",
                        lock.getPrincipal(),
                        visit.view.key()),
                () -> {
                    end(lock, visit);
                    noteMissedEdit(lock, visit);
                    return new Done();
                });
    }

    /** A lock is on a path, and does not go along with what leaves it. The caller's own on a file is kept for the rest of a save. */
    static void leave(Place left, Visit visit) {
        boolean suspends = visit.thirdEdition && !left.isFolder() && visit.locks.count() < Locks.MAX / 2;
        for (WriteLock lock : Stream.concat(
                        visit.locks.at(left.path()).stream(), visit.locks.below(left.path()).stream())
                .toList()) {
            if (suspends && visit.holds(lock)) {
                visit.tree.add(new LockSuspended(lock.getPath(), lock.getToken(), true));
            } else {
                end(lock, visit);
            }
        }
    }

    static void resume(WriteLock lock, Visit visit) {
        visit.tree.add(new LockSuspended(lock.getPath(), lock.getToken(), false));
    }

    static Decision expire(View view) {
        LockCount count = view.get(FolderTables.LOCK_COUNTS.and(view.key()));
        if (count == null || count.getReview().isAfter(view.sureTime())) {
            return Decision.accept();
        }
        Locks locks = new Locks(view);
        Stream<SpecificRecord> ended = locks.all()
                .filter(lock -> !locks.lasts(lock))
                .map(lock -> new LockReleased(lock.getPath(), lock.getToken(), true));
        Optional<Instant> next =
                locks.all().filter(locks::lasts).map(WriteLock::getExpires).min(Comparator.naturalOrder());
        return new Decision(
                new Done(),
                Stream.concat(ended, next.map(LocksReviewed::new).stream()).toList());
    }

    static ActiveLock describe(WriteLock lock, View view) {
        return new ActiveLock(
                lock,
                Math.max(1, Duration.between(view.now(), lock.getExpires()).toSeconds()));
    }

    static void end(WriteLock lock, Visit visit) {
        visit.tree.add(new LockReleased(lock.getPath(), lock.getToken(), false));
    }

    /** Under a name that the caller has just vacated, the file only holds the place until the content comes. */
    private static Inode createEmpty(Place place, String nonce, Visit visit) {
        Inode created = TemporaryFiles.create(visit.blank(Kind.FILE), place, nonce, visit);
        OpenSave save = visit.saves.vacated(place);
        if (save != null) {
            visit.saves.open(OpenSave.newBuilder(save).setPlaceholder(created.getId()));
        }
        return created;
    }

    /** Windows gives up its lock just before it renames, so what its holder has missed counts for a while longer. */
    private static void noteMissedEdit(WriteLock lock, Visit visit) {
        Place file = visit.find(lock.getPath());
        if (!lock.getPrincipal().equals(visit.principal) || !Inodes.isFile(file.inode())) {
            return;
        }
        LogPosition edit = visit.view.get(FolderTables.row(
                FolderTables.OVERTAKEN, visit.view, file.found().getId()));
        if (edit != null && lock.getPosition() < edit.getPosition()) {
            visit.saves.open(visit.saves.step(SaveStage.UNLOCKED, file.found(), false));
        }
    }

    private static Instant endOf(long seconds, View view) {
        return view.now().plusSeconds(Math.max(1, Math.min(seconds, LONGEST_TERM.toSeconds())));
    }
}
