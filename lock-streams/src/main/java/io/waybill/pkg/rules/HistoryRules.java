package io.waybill.pkg.rules;

import io.waybill.avro.pkg.CommitEnded;
import io.waybill.avro.pkg.Entry;
import io.waybill.avro.pkg.ForgetVersions;
import io.waybill.avro.pkg.Shipped;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.pkg.VersionsForgotten;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Decides which old package versions a site with {@code history.keep} forgets. */
final class HistoryRules {
    /** This many versions are kept however old they are, so that there is always something to roll back to. */
    static final int KEPT_VERSIONS = 10;

    /** Callers may still be waiting for the outcomes of the latest commits. */
    private static final int KEPT_OUTCOMES = 64;

    private static final int MAX_SCANNED_ROWS = 256;

    private HistoryRules() {}

    /** Forgets the versions replaced, and the packages removed, before the horizon: the time at which kept history starts. */
    static Decision forget(ForgetVersions command, PackageTables table) {
        String name = command.getName();
        Entry entry = table.entry(name);
        if (entry == null) {
            return Decision.accept();
        }
        boolean removed = entry.getCurVN() == PackageTables.DELETED_VN;
        if (removed && !entry.getLastModified().isBefore(command.getBefore())) {
            return Decision.accept();
        }
        List<Version> versions = new ArrayList<>();
        List<Shipped> history =
                removed ? List.of() : first(PackageTables.HISTORY.and(name).and(entry.getInstance()), table);
        for (int index = 0; index < history.size() - KEPT_VERSIONS; index++) {
            if (history.get(index + 1).getTime().isBefore(command.getBefore())
                    && !history.get(index).getVersion().equals(PackageTables.current(entry))) {
                versions.add(history.get(index).getVersion());
            }
        }
        first(PackageTables.HISTORY.and(name), table).stream()
                .filter(old -> (removed || old.getVersion().getInstance() != entry.getInstance())
                        && old.getTime().isBefore(command.getBefore()))
                .forEach(old -> versions.add(old.getVersion()));
        if (versions.isEmpty()) {
            return Decision.accept();
        }
        List<Long> attempts = first(PackageTables.COMMITS.and(name), table).stream()
                .map(CommitEnded::getAttempt)
                .filter(attempt -> attempt <= entry.getAttempts() - KEPT_OUTCOMES)
                .toList();
        return Decision.accept(new VersionsForgotten(name, versions, attempts))
                .answering(versions.get(versions.size() - 1));
    }

    static void versionsForgotten(VersionsForgotten event, State state) {
        rowsOf(event).forEach(row -> state.delete(row.first()));
        event.getAttempts()
                .forEach(attempt ->
                        state.delete(PackageTables.COMMITS.and(event.getName()).and(attempt)));
    }

    static List<Rulebook.KeyRange> rowsOf(VersionsForgotten event) {
        return event.getVersions().stream()
                .map(version -> PackageTables.HISTORY
                        .and(event.getName())
                        .and(version.getInstance())
                        .and(version.getNumber()))
                .map(row -> new Rulebook.KeyRange(row, row))
                .toList();
    }

    private static <V extends SpecificRecord> List<V> first(Key<V> prefix, PackageTables table) {
        return table.view().scan(prefix, prefix, MAX_SCANNED_ROWS);
    }
}
