package io.waybill.pkg.rules;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.pkg.rules.PackageProblems.LOCK_CONFLICT;
import static io.waybill.pkg.rules.PackageProblems.MANAGED_REMOTELY;
import static io.waybill.pkg.rules.PackageProblems.NOT_MANAGED;
import static io.waybill.pkg.rules.PackageProblems.OLD_LOCAL_VERSION;
import static io.waybill.pkg.rules.PackageProblems.OUTSTANDING_VERSION;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.pkg.AssignVersion;
import io.waybill.avro.pkg.Elsewhere;
import io.waybill.avro.pkg.Entry;
import io.waybill.avro.pkg.ExpireLease;
import io.waybill.avro.pkg.Lease;
import io.waybill.avro.pkg.LockPackage;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.PackageCall;
import io.waybill.avro.pkg.Queued;
import io.waybill.avro.pkg.Release;
import io.waybill.avro.pkg.ReleaseLock;
import io.waybill.avro.pkg.RemovePackage;
import io.waybill.avro.pkg.SynchVersions;
import io.waybill.avro.pkg.UnlockPackage;
import io.waybill.avro.pkg.Unlocked;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionAssigned;
import io.waybill.avro.pkg.VersionHeardOf;
import io.waybill.avro.pkg.WaiterQueued;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;

/** Decides who holds a package's lock, and which version numbers the holder gets. Only the managing site decides that. */
public final class LockRules {
    /** A waiter that has not called for this long is taken for dead. */
    public static final Duration WAITER_TIMEOUT = Duration.ofSeconds(4);

    private static final int MAX_WAITERS = 256;
    /** A timer that fires later than this shows that the site has stalled. */
    private static final Duration STALL = Duration.ofSeconds(1);

    private static final Duration SHORTEST_GRACE = Duration.ofSeconds(5);
    private static final Duration LONGEST_GRACE = Duration.ofMinutes(1);

    private final PackageCall call;
    private final PackageTables table;
    private final Entry entry;
    /** The current version at the caller's site. */
    private final int callerVN;

    private LockRules(PackageCall call, PackageTables table, Entry entry) {
        this.call = call;
        this.table = table;
        this.entry = entry;
        callerVN =
                call.getVersion() == null ? entry.getCurVN() : call.getVersion().getNumber();
    }

    /** Runs a rule if this site manages the package. Otherwise forwards the call, once, unless it {@code staysHere}. */
    static Decision managed(
            PackageCall call, PackageTables table, boolean staysHere, Function<LockRules, Decision> rule) {
        return table.with(call.getName(), entry -> {
            String manager = entry.getManagedBy();
            if (manager != null && call.getFrom() != null) {
                return refuse(NOT_MANAGED, "%s is managed by %s, not by %s", entry.getName(), manager, call.getHere());
            }
            if (manager != null) {
                return staysHere
                        ? refuse(
                                MANAGED_REMOTELY, "%s is managed by %s; make this call there", entry.getName(), manager)
                        : accept().answering(new Elsewhere(manager, PackageTables.current(entry)));
            }
            if (call.getVersion() != null && call.getVersion().getInstance() != entry.getInstance()) {
                return CommitRules.otherInstance(entry, call.getVersion());
            }
            return rule.apply(new LockRules(call, table, entry));
        });
    }

    /** Gives a free lock to the first waiter, or to anyone if none waits. The caller's site needs the latest version. */
    Decision lock(LockPackage command) {
        Owner caller = new Owner(command.getKey(), call.getFrom());
        boolean renewal = isHeldBy(command.getKey());
        List<WaiterQueued> waiters = table.waiters(entry);
        if (entry.getLock() != null && !renewal) {
            return queue(command, conflict("wait for it, or break it"));
        }
        if (!renewal && !waiters.isEmpty() && !waiters.get(0).getOwner().equals(caller)) {
            return queue(
                    command,
                    refuse(
                            LOCK_CONFLICT,
                            "%s is kept for %s, who has waited longer",
                            entry.getName(),
                            describe(waiters.get(0).getOwner())));
        }
        if (callerVN > entry.getLastVN()) {
            return CommitRules.neverIssued(entry, callerVN);
        }
        if (callerVN < entry.getLastVN() && !renewal) {
            return queue(
                    command,
                    refuse(
                            OLD_LOCAL_VERSION,
                            "your site has version %d of %s, and the latest is %d; wait for the siphon",
                            callerVN,
                            entry.getName(),
                            entry.getLastVN()));
        }
        long ttl = command.getTtlMillis() == 0 && renewal ? currentTtl() : command.getTtlMillis();
        Lease lease = ttl == 0 ? null : new Lease(ttl, table.now().plusMillis(ttl), call.getOthers());
        return noting(new Locked(entry.getName(), caller, call.getPrincipal(), lease))
                .answering(new Version(entry.getInstance(), callerVN));
    }

    /** Returns the lease time of the present lock, which a renewal keeps if it names no time. */
    private long currentTtl() {
        Lease lease = requireNonNull(entry.getLock()).getLease();
        return lease != null && Edition.isAtLeast(table.view(), Edition.SECOND) ? lease.getTtlMillis() : 0;
    }

    /** No lock ends while an assigned version is uncommitted. Forcing or breaking first fences it with a higher version. */
    Decision unlock(UnlockPackage command) {
        Locked lock = entry.getLock();
        boolean own = isHeldBy(command.getKey());
        boolean allowed = switch (command.getBreakRights()) {
            case OWNER_ONLY -> own;
            case SITE_ONLY -> lock == null || Objects.equals(lock.getOwner().getSite(), call.getFrom());
            case ANY_SITE -> true;
        };
        if (!allowed) {
            return conflict(lock == null ? "there is nothing to unlock" : "use that key, or break the lock");
        }
        if (callerVN > entry.getLastVN()) {
            return CommitRules.neverIssued(entry, callerVN);
        }
        if (entry.getPending() != null) {
            return CommitRules.afterCommit(entry);
        }
        Unlocked unlocked = new Unlocked(entry.getName(), own ? Release.UNLOCKED : Release.BROKEN);
        boolean breaking = lock != null && !own;
        if (callerVN == entry.getLastVN() || (breaking && entry.getKnownVN() == entry.getLastVN())) {
            return lock == null ? accept() : noting(unlocked);
        }
        if (!command.getForceVersion() && (!breaking || callerVN < entry.getKnownVN())) {
            return refuse(
                    OUTSTANDING_VERSION,
                    "version %d of %s was assigned, and your site has %d; commit it, wait for the siphon, or force the version",
                    entry.getLastVN(),
                    entry.getName(),
                    callerVN);
        }
        if (call.getFrom() != null && callerVN >= entry.getCurVN()) {
            return noting(nextVersion(entry))
                    .answering(new SynchVersions(new Version(entry.getInstance(), entry.getLastVN() + 1)));
        }
        return fence(entry, call.getPrincipal(), call.getOthers(), lock == null ? List.of() : List.of(unlocked));
    }

    Decision checkLock(String key) {
        return asHolder(key, () -> accept());
    }

    /** Issues the number that fences one ship. A number is never reused, even if that ship is abandoned. */
    Decision assignVersion(AssignVersion command) {
        return asHolder(
                command.getKey(),
                () -> noting(nextVersion(entry)).answering(new Version(entry.getInstance(), entry.getLastVN() + 1)));
    }

    Decision remove(RemovePackage command) {
        return asHolder(
                command.getKey(),
                () -> CommitRules.begin(call, entry, PackageTables.DELETED_VN, null, command.getReship()));
    }

    /**
     * Ends an expired lease, and fences the holder's outstanding version. Expiry is postponed if the site has stalled,
     * since the holder could not renew, and while the content to fence with is still on its way. A lease that a wrong
     * clock has set starts again, and a clock that jumps ahead does not shorten a lease.
     */
    static Decision expire(ExpireLease command, PackageTables table) {
        Entry entry = table.live(command.getName());
        Locked lock = entry == null ? null : entry.getLock();
        if (entry == null || lock == null || lock.getLease() == null) {
            return accept();
        }
        Lease lease = lock.getLease();
        Duration term = Collections.max(List.of(Duration.ofMillis(lease.getTtlMillis()), SHORTEST_GRACE));
        if (table.now().isBefore(lease.getExpires())) {
            return table.isRunning(lease.getExpires(), term)
                    ? accept()
                    : extend(lock, table.now().plus(term));
        }
        boolean outstanding = entry.getLastVN() > entry.getKnownVN();
        if (table.now().isAfter(lease.getExpires().plus(STALL))
                || entry.getPending() != null
                || (outstanding && entry.getCurVN() < entry.getKnownVN())) {
            Duration grace = Collections.min(List.of(term, LONGEST_GRACE));
            Duration left =
                    Collections.min(List.of(term, Duration.between(table.view().sureTime(), lease.getExpires())));
            return extend(lock, table.now().plus(Collections.max(List.of(grace, left))));
        }
        Unlocked expired = new Unlocked(entry.getName(), Release.EXPIRED);
        return outstanding ? fence(entry, Call.NODE, lease.getOthers(), List.of(expired)) : accept(expired);
    }

    /** A retired site will never send a version that it has shipped or been assigned, so any such version is fenced. */
    static Decision release(ReleaseLock command, PackageCall call, PackageTables table) {
        Entry entry = table.live(call.getName());
        if (entry == null) {
            return accept();
        }
        Locked lock = entry.getLock();
        if (!command.getSite()
                .equals(lock == null ? entry.getKnownFrom() : lock.getOwner().getSite())) {
            return accept();
        }
        if (entry.getPending() != null) {
            return CommitRules.afterCommit(entry);
        }
        List<SpecificRecord> unlock = lock == null ? List.of() : List.of(new Unlocked(entry.getName(), Release.BROKEN));
        return entry.getLastVN() > entry.getCurVN()
                ? fence(entry, call.getPrincipal(), call.getOthers(), unlock)
                : new Decision(new Done(), unlock);
    }

    private static Decision extend(Locked lock, Instant until) {
        Lease lease = lock.getLease();
        return accept(new Locked(
                lock.getName(),
                lock.getOwner(),
                lock.getPrincipal(),
                new Lease(lease.getTtlMillis(), until, lease.getOthers())));
    }

    /** Commits the present content under a new number. The content does not change, so no replica is told. */
    private static Decision fence(Entry entry, String principal, List<String> others, List<SpecificRecord> then) {
        List<SpecificRecord> events = new ArrayList<>(List.of(nextVersion(entry)));
        events.addAll(
                CommitRules.committed(entry.getName(), entry.getLastVN() + 1, entry.getContent(), principal, others));
        events.addAll(then);
        return new Decision(new Done(), events);
    }

    private static VersionAssigned nextVersion(Entry entry) {
        return new VersionAssigned(entry.getName(), entry.getLastVN() + 1);
    }

    /** Accepts the event, and records the version of the caller's site if it is newer than any known. */
    private Decision noting(SpecificRecord event) {
        String site = Edition.isAtLeast(table.view(), Edition.THIRD) ? call.getFrom() : null;
        return callerVN > entry.getKnownVN() && callerVN <= entry.getLastVN()
                ? accept(new VersionHeardOf(entry.getName(), callerVN, site), event)
                : accept(event);
    }

    /** Queues the caller. A waiter is never handed the lock: it must ask again, which shows that it still wants it. */
    private Decision queue(LockPackage command, Decision refusal) {
        Owner caller = new Owner(command.getKey(), call.getFrom());
        List<WaiterQueued> waiters = table.waiters(entry);
        if (command.getWaitMillis() == 0
                || (waiters.size() >= MAX_WAITERS
                        && waiters.stream()
                                .noneMatch(waiter -> waiter.getOwner().equals(caller)))) {
            return refusal;
        }
        Instant until = table.now().plusMillis(Math.min(command.getWaitMillis(), WAITER_TIMEOUT.toMillis()));
        return accept(new WaiterQueued(entry.getName(), caller, until))
                .answering(new Queued((Refusal) refusal.answer()));
    }

    private Decision asHolder(String key, Supplier<Decision> rule) {
        return isHeldBy(key) ? rule.get() : conflict("lock it first, under the key " + key);
    }

    private boolean isHeldBy(String key) {
        Locked lock = entry.getLock();
        return lock != null
                && lock.getOwner().equals(new Owner(key, call.getFrom()))
                && (lock.getPrincipal() == null || lock.getPrincipal().equals(call.getPrincipal()));
    }

    private Decision conflict(String remedy) {
        Locked lock = entry.getLock();
        if (lock == null) {
            return refuse(LOCK_CONFLICT, "%s is not locked; %s", entry.getName(), remedy);
        }
        boolean otherPrincipal =
                lock.getPrincipal() != null && !lock.getPrincipal().equals(call.getPrincipal());
        return refuse(
                LOCK_CONFLICT,
                "%s is locked by %s%s; %s",
                entry.getName(),
                describe(lock.getOwner()),
                otherPrincipal ? ", for " + lock.getPrincipal() : "",
                remedy);
    }

    private String describe(Owner owner) {
        return owner.getKey() + " at site " + requireNonNullElse(owner.getSite(), call.getHere());
    }
}
