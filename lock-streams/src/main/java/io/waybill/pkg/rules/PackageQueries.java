package io.waybill.pkg.rules;

import static io.waybill.eventlog.Decision.accept;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Done;
import io.waybill.avro.pkg.CheckDir;
import io.waybill.avro.pkg.DirCreated;
import io.waybill.avro.pkg.DirList;
import io.waybill.avro.pkg.Entry;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.History;
import io.waybill.avro.pkg.ListDirs;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.Locked;
import io.waybill.avro.pkg.Owner;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.Shipped;
import io.waybill.avro.pkg.ShowCommit;
import io.waybill.avro.pkg.ShowEntry;
import io.waybill.avro.pkg.ShowHistory;
import io.waybill.avro.pkg.ShowQueue;
import io.waybill.avro.pkg.ShowTurn;
import io.waybill.avro.pkg.SiphonQueue;
import io.waybill.avro.pkg.Turn;
import io.waybill.eventlog.Key;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Answers queries about packages, their directories and the siphon's queue. */
public final class PackageQueries {
    /** With the longest names and keys, a page still fits in a call between sites. */
    public static final int PAGE = 300;

    private PackageQueries() {}

    static SpecificRecord show(ShowEntry query, PackageTables table) {
        Entry entry = table.entry(query.getName());
        return entry != null && query.getDeletedToo()
                ? describe(entry, query.getHere(), table)
                : table.with(query.getName(), live -> accept().answering(describe(live, query.getHere(), table)))
                        .answer();
    }

    /** Lists one partition's share of a page. A query under a key lists only the names with that first component. */
    static SpecificRecord list(ListEntries query, PackageTables table) {
        if (query.getDir() != null && !table.hasDir(query.getDir())) {
            return PackageTables.noSuchDir(query.getDir()).answer();
        }
        Key<Entry> prefix = query.getDir() == null ? PackageTables.ENTRIES : PackageTables.ENTRIES.and(query.getDir());
        List<Entry> scanned = query.getDir() == null && !table.view().key().isEmpty()
                ? table.firstUnderKey(PAGE)
                : table.view()
                        .scan(
                                prefix,
                                query.getAfter() == null
                                        ? prefix
                                        : PackageTables.rowKey(PackageTables.ENTRIES, query.getAfter())
                                                .next(),
                                PAGE);
        return new EntryList(
                scanned.stream()
                        .filter(entry -> query.getDeletedToo() || entry.getCurVN() != PackageTables.DELETED_VN)
                        .filter(entry -> !query.getLocksOnly() || entry.getLock() != null)
                        .filter(entry -> !query.getLocalOnly() || entry.getManagedBy() == null)
                        .filter(entry -> !query.getPendingOnly() || entry.getPending() != null)
                        .map(entry -> describe(entry, query.getHere(), table))
                        .toList(),
                scanned.size() < PAGE ? null : scanned.get(PAGE - 1).getName());
    }

    static DirList dirs(ListDirs query, PackageTables table) {
        List<DirCreated> dirs = table.view()
                .scan(
                        PackageTables.DIRS,
                        PackageTables.DIRS.and(query.getAfter()).next(),
                        PAGE);
        return new DirList(dirs, dirs.size() < PAGE ? null : dirs.get(PAGE - 1).getName());
    }

    static SpecificRecord checkDir(CheckDir query, PackageTables table) {
        return table.hasDir(query.getName())
                ? new Done()
                : PackageTables.noSuchDir(query.getName()).answer();
    }

    static SpecificRecord history(ShowHistory query, PackageTables table) {
        return table.with(query.getName(), entry -> {
                    Key<Shipped> history =
                            PackageTables.HISTORY.and(entry.getName()).and(entry.getInstance());
                    List<Shipped> versions = table.view().scan(history, history.and(query.getAfter() + 1L), PAGE);
                    return accept().answering(new History(
                            versions,
                            versions.size() < PAGE
                                    ? null
                                    : versions.get(PAGE - 1).getVersion().getNumber()));
                })
                .answer();
    }

    static SpecificRecord commit(ShowCommit query, PackageTables table) {
        return requireNonNullElse(
                table.view().get(PackageTables.COMMITS.and(query.getName()).and(query.getAttempt())), new Done());
    }

    static Turn turn(ShowTurn query, PackageTables table) {
        Entry entry = table.live(query.getName());
        return new Turn(entry == null
                || (entry.getLock() == null
                        && table.waiters(entry).stream()
                                .limit(1)
                                .allMatch(first -> first.getOwner().equals(query.getOwner()))));
    }

    static SiphonQueue queue(ShowQueue query, PackageTables table) {
        Key<QueueRow> prefix = query.getSite() == null ? PackageTables.QUEUE : table.queueFor(query.getSite());
        return new SiphonQueue(table.view().scan(prefix, prefix, query.getLimit()));
    }

    private static EntryInfo describe(Entry entry, String here, PackageTables table) {
        Locked lock = entry.getLock();
        return EntryInfo.newBuilder()
                .setName(entry.getName())
                .setOwner(
                        lock == null
                                ? null
                                : new Owner(
                                        lock.getOwner().getKey(),
                                        requireNonNullElse(lock.getOwner().getSite(), here)))
                .setExpires(
                        lock == null || lock.getLease() == null
                                ? null
                                : lock.getLease().getExpires())
                .setWaiting(table.waiters(entry).size())
                .setManagedBy(requireNonNullElse(entry.getManagedBy(), here))
                .setInstance(entry.getInstance())
                .setCurVN(entry.getCurVN())
                .setLastVN(entry.getLastVN())
                .setPendVN(
                        entry.getPending() == null
                                ? 0
                                : entry.getPending().getVersion().getNumber())
                .setFingerprint(entry.getFingerprint())
                .setLastModified(entry.getLastModified())
                .setContent(entry.getContent())
                .build();
    }
}
