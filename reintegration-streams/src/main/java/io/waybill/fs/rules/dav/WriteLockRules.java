package io.waybill.fs.rules.dav;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Done;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.ActiveLock;
import io.waybill.avro.fs.LockCount;
import io.waybill.avro.fs.LockGranted;
import io.waybill.avro.fs.LockHeld;
import io.waybill.avro.fs.LockRefreshed;
import io.waybill.avro.fs.LockReleased;
import io.waybill.avro.fs.LocksReviewed;
import io.waybill.avro.fs.RefreshLock;
import io.waybill.avro.fs.ReleaseLock;
import io.waybill.avro.fs.TakeLock;
import io.waybill.avro.fs.WriteLock;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.FolderTables;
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
                    if (!place.exists()) {
                        visit.create(visit.blank(Kind.FILE), place.slot(), command.getToken());
                    }
                    WriteLock lock = new WriteLock(
                            command.getToken(),
                            place.path(),
                            place.isFolder(),
                            command.getExclusive(),
                            command.getDeep(),
                            visit.principal,
                            command.getOwner(),
                            visit.fileset().getPosition(),
                            visit.view.now(),
                            endOf(command.getSeconds(), visit.view));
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
                            .build();
                    visit.tree.add(new LockRefreshed(lock.getPath(), lock.getToken(), lock.getExpires()));
                    return new LockHeld(describe(lock, visit.view), false);
                });
    }

    static Decision release(ReleaseLock command, Visit visit) {
        String path = visit.find(command.getPath()).path();
        WriteLock lock = visit.locks.covering(path).stream()
                .filter(one -> one.getToken().equals(command.getToken()))
                .findFirst()
                .orElse(null);
        if (lock == null) {
            return Decision.refuse(
                    FolderProblems.NO_SUCH_LOCK, "/%s has no lock with that token; it may have expired", path);
        }
        return command.getForce() || lock.getPrincipal().equals(visit.principal)
                ? Decision.accept(new LockReleased(lock.getPath(), lock.getToken(), false))
                : Decision.refuse(
                        FolderProblems.NOT_THE_HOLDER,
                        "the lock is held by %s; only an administrator of %s can break it",
                        lock.getPrincipal(),
                        visit.view.key());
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

    private static Instant endOf(long seconds, View view) {
        return view.now().plusSeconds(Math.max(1, Math.min(seconds, LONGEST_TERM.toSeconds())));
    }
}
