package io.waybill.pkg.rules;

import io.waybill.avro.Tree;
import io.waybill.avro.pkg.CommitBegun;
import io.waybill.avro.pkg.CommitEnded;
import io.waybill.avro.pkg.Entry;
import io.waybill.avro.pkg.EntrySet;
import io.waybill.avro.pkg.ExpireLease;
import io.waybill.avro.pkg.FingerprintSet;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.SetEntry;
import io.waybill.avro.pkg.Shipped;
import io.waybill.avro.pkg.VersionAssigned;
import io.waybill.avro.pkg.VersionCommitted;
import io.waybill.avro.pkg.VersionHeardOf;
import io.waybill.avro.pkg.WaiterQueued;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Applies each event to a package's entry. {@link #by} loads the entry before the change and stores it afterwards. */
final class PackageChanges {
    private final State state;
    private final String name;
    private Entry entry;

    private PackageChanges(State state, String name) {
        this.state = state;
        this.name = name;
        Entry stored = new PackageTables(state).entry(name);
        entry = stored != null ? stored : fresh(0, 0);
    }

    static <E extends SpecificRecord> Rulebook.Change<E> by(BiConsumer<PackageChanges, E> change) {
        return (event, state) -> {
            PackageChanges changes = new PackageChanges(state, PackageRulebook.nameIn(event));
            change.accept(changes, event);
            changes.entry.setLastModified(state.now());
            state.put(PackageTables.rowKey(PackageTables.ENTRIES, changes.name), changes.entry);
        };
    }

    /** A package that is created again continues the count of commits, since their outcomes are kept by name. */
    void packageCreated(PackageCreated event) {
        entry = fresh(event.getInstance(), entry.getAttempts());
        entry.setManagedBy(event.getManagedBy());
        index();
    }

    void locked(Locked event) {
        setLock(event);
        entry.setWaiters(new PackageTables(state)
                .waiters(entry).stream()
                        .filter(waiter -> !waiter.getOwner().equals(event.getOwner()))
                        .toList());
    }

    void unlocked() {
        setLock(null);
    }

    void waiterQueued(WaiterQueued event) {
        Map<Owner, WaiterQueued> waiters = new LinkedHashMap<>();
        new PackageTables(state).waiters(entry).forEach(waiter -> waiters.put(waiter.getOwner(), waiter));
        waiters.put(event.getOwner(), event);
        entry.setWaiters(List.copyOf(waiters.values()));
    }

    void versionHeardOf(VersionHeardOf event) {
        entry.setKnownVN(event.getNumber());
        entry.setKnownFrom(event.getSite());
    }

    void versionAssigned(VersionAssigned event) {
        entry.setLastVN(event.getNumber());
    }

    void commitBegun(CommitBegun event) {
        entry.setPending(event);
        entry.setAttempts(event.getAttempt());
        state.plan("commit " + name, state.now(), event);
    }

    void commitEnded(CommitEnded event) {
        CommitBegun ended = entry.getPending();
        if (!CommitRules.anySucceeded(event.getReplicas())
                && ended.getVersion().getNumber() != PackageTables.DELETED_VN) {
            entry.setAbandoned(ended);
        }
        entry.setPending(null);
        state.put(PackageTables.COMMITS.and(name).and(event.getAttempt()), event);
        state.drop("commit " + name);
    }

    void versionCommitted(VersionCommitted event) {
        entry.setCurVN(event.getNumber());
        entry.setKnownVN(Math.max(entry.getKnownVN(), event.getNumber()));
        entry.setLastVN(Math.max(entry.getLastVN(), event.getNumber()));
        setContent(event.getContent());
        if (event.getNumber() == PackageTables.DELETED_VN) {
            setLock(null);
            index();
        } else {
            state.put(
                    historyKey(),
                    new Shipped(PackageTables.current(entry), state.now(), event.getPrincipal(), event.getContent()));
        }
    }

    /** Overrides the entry. The content becomes that of the named version if this site has had it, and otherwise stays. */
    void entrySet(EntrySet event) {
        SetEntry values = event.getValues();
        entry.setInstance(values.getInstance());
        entry.setManagedBy(values.getManagedBy());
        entry.setCurVN(values.getCurVN());
        entry.setKnownVN(values.getCurVN());
        entry.setLastVN(values.getLastVN());
        entry.setAbandoned(null);
        setLock(values.getOwner() == null ? null : new Locked(name, values.getOwner(), null, null));
        Shipped known = state.get(historyKey());
        boolean empty = values.getCurVN() == PackageTables.INITIAL_VN || values.getCurVN() == PackageTables.DELETED_VN;
        setContent(empty ? null : known != null ? known.getContent() : entry.getContent());
        index();
    }

    void fingerprintSet(FingerprintSet event) {
        entry.setFingerprint(event.getFingerprint());
    }

    private Entry fresh(long instance, long attempts) {
        return Entry.newBuilder()
                .setName(name)
                .setInstance(instance)
                .setLastModified(state.now())
                .setAttempts(attempts)
                .build();
    }

    private Key<Shipped> historyKey() {
        return PackageTables.HISTORY.and(name).and(entry.getInstance()).and(entry.getCurVN());
    }

    private void setContent(@Nullable Tree content) {
        entry.setContent(content);
        entry.setFingerprint(content == null ? null : content.getFingerprint());
    }

    private void setLock(@Nullable Locked lock) {
        if (lock != null && lock.getLease() != null) {
            state.plan("lease " + name, lock.getLease().getExpires(), new ExpireLease(name));
        } else if (entry.getLock() != null && entry.getLock().getLease() != null) {
            state.drop("lease " + name);
        }
        entry.setLock(lock);
    }

    private void index() {
        Key<PackageCreated> live = PackageTables.rowKey(PackageTables.LIVE, name);
        if (entry.getCurVN() == PackageTables.DELETED_VN) {
            state.delete(live);
        } else {
            state.put(live, new PackageCreated(name, entry.getInstance(), entry.getManagedBy()));
        }
    }
}
