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
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Decides the commands on the write locks of RFC 4918. A token works only for the principal that was given it. */
final class WriteLockRules {
    static final Duration MAX_TIMEOUT = Duration.ofHours(1);
    static final int MAX_SHARED = 32;
    static final int MAX_OWNER_BYTES = 1024;

    private WriteLockRules() {}

    static Decision take(TakeLock command, DavContext context) {
        ResolvedPath resolved = context.find(command.getPath());
        List<WriteLock> covering = context.locks.covering(resolved.path());
        Stream<WriteLock> overlapping = Stream.concat(
                covering.stream(), command.getDeep() ? context.locks.below(resolved.path()).stream() : Stream.empty());
        return context.unless(
                context.checkUsable(resolved)
                        .or(() -> context.checkConditions(resolved))
                        .or(() -> overlapping
                                .filter(other -> other.getExclusive() || command.getExclusive())
                                .findFirst()
                                .map(DavContext::lockedBy))
                        .or(() -> resolved.exists()
                                ? Optional.empty()
                                : context.checkLocks(TreePaths.parentOf(resolved.path())))
                        .or(() -> DavContext.when(
                                covering.size() >= MAX_SHARED
                                        || context.locks.count() >= WriteLocks.MAX
                                        || command.getOwner().getBytes(UTF_8).length > MAX_OWNER_BYTES,
                                FolderProblems.NO_ROOM,
                                "a fileset has up to %d locks, a path up to %d, and a lock's owner up to %d bytes",
                                WriteLocks.MAX,
                                MAX_SHARED,
                                MAX_OWNER_BYTES)),
                () -> {
                    Inode locked =
                            resolved.exists() ? resolved.found() : createEmpty(resolved, command.getToken(), context);
                    context.locks
                            .suspended()
                            .filter(old -> old.getPath().equals(resolved.path())
                                    || (command.getDeep() && TreePaths.isWithin(old.getPath(), resolved.path())))
                            .forEach(old -> end(old, context));
                    // A program that locks again right after a conflicting save has not read the other edit.
                    OpenSave save = context.saves.at(resolved);
                    OpenSave diverted = save != null
                                    && save.getStage() == SaveStage.DIVERTED
                                    && save.getFile().getId() == locked.getId()
                            ? save
                            : null;
                    WriteLock lock = new WriteLock(
                            command.getToken(),
                            resolved.path(),
                            resolved.isFolder(),
                            command.getExclusive(),
                            command.getDeep(),
                            context.principal,
                            command.getOwner(),
                            diverted == null ? context.fileset().getPosition() : 0L,
                            diverted == null ? context.view.now() : diverted.getBegan(),
                            endOf(command.getSeconds(), context.view),
                            context.thirdEdition ? locked.getPermissions() : null,
                            false);
                    context.tree.add(new LockGranted(lock));
                    return new LockHeld(describe(lock, context.view), !resolved.exists());
                });
    }

    static Decision refresh(RefreshLock command, DavContext context) {
        ResolvedPath resolved = context.find(command.getPath());
        List<WriteLock> existingLocks = context.locksCovering(resolved.path());
        return context.unless(
                context.checkConditions(resolved)
                        .or(() -> DavContext.when(
                                existingLocks.isEmpty(),
                                FolderProblems.PRECONDITION_FAILED,
                                "the If header names no lock that %s holds on /%s",
                                context.principal,
                                resolved.path())),
                () -> {
                    WriteLock lock = WriteLock.newBuilder(existingLocks.get(0))
                            .setExpires(endOf(command.getSeconds(), context.view))
                            .setSuspended(false)
                            .build();
                    if (existingLocks.get(0).getSuspended()) {
                        resume(lock, context);
                    }
                    context.tree.add(new LockRefreshed(lock.getPath(), lock.getToken(), lock.getExpires()));
                    return new LockHeld(describe(lock, context.view), false);
                });
    }

    static Decision release(ReleaseLock command, DavContext context) {
        String path = context.find(command.getPath()).path();
        WriteLock lock = Stream.concat(context.locks.covering(path).stream(), context.locks.suspended())
                .filter(one -> one.getToken().equals(command.getToken()))
                .findFirst()
                .orElse(null);
        if (lock == null) {
            return Decision.refuse(
                    FolderProblems.NO_SUCH_LOCK, "/%s has no lock with that token; it may have expired", path);
        }
        return context.unless(
                DavContext.when(
                        !command.getForce() && !lock.getPrincipal().equals(context.principal),
                        FolderProblems.NOT_THE_HOLDER,
                        "the lock is held by %s; only an administrator of %s can break it",
                        lock.getPrincipal(),
                        context.view.key()),
                () -> {
                    end(lock, context);
                    noteMissedEdit(lock, context);
                    return new Done();
                });
    }

    /** Ends the locks on a path that is vacated. The caller's own lock on a file is only suspended, until its save ends. */
    static void leave(ResolvedPath left, DavContext context) {
        boolean suspends = context.thirdEdition && !left.isFolder() && context.locks.count() < WriteLocks.MAX / 2;
        for (WriteLock lock : Stream.concat(
                        context.locks.at(left.path()).stream(), context.locks.below(left.path()).stream())
                .toList()) {
            if (suspends && context.holds(lock)) {
                context.tree.add(new LockSuspended(lock.getPath(), lock.getToken(), true));
            } else {
                end(lock, context);
            }
        }
    }

    static void resume(WriteLock lock, DavContext context) {
        context.tree.add(new LockSuspended(lock.getPath(), lock.getToken(), false));
    }

    static Decision expire(View view) {
        LockCount count = view.get(FolderTables.LOCK_COUNTS.and(view.key()));
        if (count == null || count.getReview().isAfter(view.sureTime())) {
            return Decision.accept();
        }
        WriteLocks locks = new WriteLocks(view);
        Stream<SpecificRecord> ended = locks.all()
                .filter(lock -> !locks.isUnexpired(lock))
                .map(lock -> new LockReleased(lock.getPath(), lock.getToken(), true));
        Optional<Instant> next = locks.all()
                .filter(locks::isUnexpired)
                .map(WriteLock::getExpires)
                .min(Comparator.naturalOrder());
        return new Decision(
                new Done(),
                Stream.concat(ended, next.map(LocksReviewed::new).stream()).toList());
    }

    static ActiveLock describe(WriteLock lock, View view) {
        return new ActiveLock(
                lock,
                Math.max(1, Duration.between(view.now(), lock.getExpires()).toSeconds()));
    }

    static void end(WriteLock lock, DavContext context) {
        context.tree.add(new LockReleased(lock.getPath(), lock.getToken(), false));
    }

    /** Creates the empty file for a lock on a free name. Under a name just vacated, that file is only a placeholder. */
    private static Inode createEmpty(ResolvedPath resolved, String nonce, DavContext context) {
        Inode created = TemporaryFiles.create(context.blank(Kind.FILE), resolved, nonce, context);
        OpenSave save = context.saves.vacated(resolved);
        if (save != null) {
            context.saves.open(OpenSave.newBuilder(save).setPlaceholder(created.getId()));
        }
        return created;
    }

    /** Remembers an edit that the lock's holder has missed, because Windows unlocks just before it renames over the file. */
    private static void noteMissedEdit(WriteLock lock, DavContext context) {
        ResolvedPath file = context.find(lock.getPath());
        if (!lock.getPrincipal().equals(context.principal) || !Inodes.isFile(file.inode())) {
            return;
        }
        LogPosition edit = context.view.get(FolderTables.row(
                FolderTables.OVERTAKEN, context.view, file.found().getId()));
        if (edit != null && lock.getPosition() < edit.getPosition()) {
            context.saves.open(context.saves.step(SaveStage.UNLOCKED, file.found(), false));
        }
    }

    private static Instant endOf(long seconds, View view) {
        return view.now().plusSeconds(Math.max(1, Math.min(seconds, MAX_TIMEOUT.toSeconds())));
    }
}
