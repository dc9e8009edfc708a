package io.waybill.pkg.rules;

import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.pkg.rules.PackageProblems.NO_SUCH_DIR;
import static io.waybill.pkg.rules.PackageProblems.NO_SUCH_PACKAGE;

import io.waybill.avro.pkg.CommitEnded;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.Entry;
import io.waybill.avro.pkg.NameReserved;
import io.waybill.avro.pkg.PackageCreated;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.Shipped;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.WaiterQueued;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Defines the package service's tables, and reads those of one key: the first component (arc) of a package's name. */
public record PackageTables(View view) {
    public static final int INITIAL_VN = 1;
    public static final int DELETED_VN = Integer.MAX_VALUE;

    static final Key<DirCreated> DIRS = Key.table(16, DirCreated.class);
    static final Key<Entry> ENTRIES = Key.table(17, Entry.class);
    /** The entries that are not deleted. */
    static final Key<PackageCreated> LIVE = Key.table(18, PackageCreated.class);

    static final Key<NameReserved> RESERVATIONS = Key.table(19, NameReserved.class);
    static final Key<Shipped> HISTORY = Key.table(20, Shipped.class);
    static final Key<CommitEnded> COMMITS = Key.table(21, CommitEnded.class);
    static final Key<QueueRow> QUEUE = Key.table(22, QueueRow.class);

    static <V extends SpecificRecord> Key<V> rowKey(Key<V> table, String name) {
        return table.and(TreePaths.parentOf(name)).and(TreePaths.nameOf(name));
    }

    static Version current(Entry entry) {
        return new Version(entry.getInstance(), entry.getCurVN());
    }

    Instant now() {
        return view.now();
    }

    /** Returns a package's entry, even if the package is deleted. */
    @Nullable
    Entry entry(String name) {
        return view.get(rowKey(ENTRIES, name));
    }

    @Nullable
    Entry live(String name) {
        Entry entry = entry(name);
        return entry == null || entry.getCurVN() == DELETED_VN ? null : entry;
    }

    /** Runs a rule on the package's entry, or refuses if the package does not exist. */
    Decision with(String name, Function<Entry, Decision> rule) {
        Entry entry = live(name);
        return entry != null
                ? rule.apply(entry)
                : hasDir(TreePaths.parentOf(name))
                        ? refuse(NO_SUCH_PACKAGE, "there is no package %s; create it first", name)
                        : noSuchDir(TreePaths.parentOf(name));
    }

    boolean hasDir(String dir) {
        return view.get(DIRS.and(dir)) != null;
    }

    static Decision noSuchDir(String dir) {
        return refuse(NO_SUCH_DIR, "there is no directory %s; make it first", dir);
    }

    /** Returns a directory that is above or below the given one, or null. */
    @Nullable
    String nestingDir(String dir) {
        for (String above = TreePaths.parentOf(dir); !above.isEmpty(); above = TreePaths.parentOf(above)) {
            if (hasDir(above)) {
                return above;
            }
        }
        return view.scan(DIRS, DIRS.and(dir + "/"), 1).stream()
                .map(DirCreated::getName)
                .filter(other -> TreePaths.isWithin(other, dir))
                .findFirst()
                .orElse(null);
    }

    /** Returns the first entries under the key. Two scans are needed, since other keys can sort between "a" and "a/". */
    List<Entry> firstUnderKey(int limit) {
        String arc = view.key();
        return Stream.concat(
                        view.scan(ENTRIES.and(arc), ENTRIES.and(arc), limit).stream(),
                        view.scan(ENTRIES, ENTRIES.and(arc + "/"), limit).stream())
                .filter(entry -> TreePaths.isWithin(entry.getName(), arc))
                .limit(limit)
                .toList();
    }

    List<PackageCreated> firstIn(String dir) {
        return view.scan(LIVE.and(dir), LIVE.and(dir), 1);
    }

    @Nullable
    NameReserved reservation(String name) {
        NameReserved reserved = view.get(RESERVATIONS.and(name));
        return reserved != null && isRunning(reserved.getUntil(), NameRules.RESERVATION) ? reserved : null;
    }

    /** Returns the waiters that have not timed out, in order of arrival. */
    List<WaiterQueued> waiters(Entry entry) {
        return entry.getWaiters().stream()
                .filter(waiter -> isRunning(waiter.getUntil(), LockRules.WAITER_TIMEOUT))
                .toList();
    }

    /** Returns whether a period of at most that length is still running. One set by a clock that was ahead is not. */
    boolean isRunning(Instant end, Duration longest) {
        return now().isBefore(end) && !LogTime.isAhead(end.minus(longest), now());
    }

    Key<QueueRow> queueFor(String site) {
        return QUEUE.and(view.key()).and(site);
    }
}
