package io.waybill.spool.rules.state;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.RetainedScan;
import io.waybill.avro.spool.ScanProgress;
import io.waybill.eventlog.Names;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;

/**
 * Advances a session's scans for retained messages. Scans that are at the same subject advance together, so that many
 * filters cost one pass. The state and the session's connection each keep a list of scans, and both change it here.
 */
public final class RetainedScans {
    /** Only this many scans advance at a time, since each stores its subject in the session's row. */
    private static final int MAX_ACTIVE = 256;

    private RetainedScans() {}

    /** Returns the scans that are furthest behind. The list must not be empty. */
    public static List<RetainedScan> next(List<RetainedScan> scans) {
        String after = positions(scans).first();
        return active(scans).stream()
                .filter(scan -> after.equals(scan.getAfter()))
                .toList();
    }

    /** Returns the query for the next page of the scans that are furthest behind. It ends where they catch up with others. */
    public static ReadRetained query(List<RetainedScan> scans) {
        NavigableSet<String> positions = positions(scans);
        return new ReadRetained(
                next(scans).stream()
                        .map(scan -> scan.getSubscription().getFilter())
                        .toList(),
                positions.first(),
                positions.higher(positions.first()));
    }

    public static void advance(List<RetainedScan> scans, ScanProgress progress) {
        active(scans)
                .replaceAll(scan -> progress.getFrom().equals(scan.getAfter())
                        ? new RetainedScan(scan.getSubscription(), scan.getThrough(), progress.getTo())
                        : scan);
        scans.removeIf(scan -> scan.getAfter() == null);
    }

    private static NavigableSet<String> positions(List<RetainedScan> scans) {
        NavigableSet<String> positions = new TreeSet<>(Names::compare);
        active(scans).forEach(scan -> positions.add(requireNonNull(scan.getAfter())));
        return positions;
    }

    private static List<RetainedScan> active(List<RetainedScan> scans) {
        return scans.subList(0, Math.min(scans.size(), MAX_ACTIVE));
    }
}
