package io.waybill.spool.rules.sessions;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.RetainedScan;
import io.waybill.avro.spool.ScanProgress;
import io.waybill.eventlog.Names;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;

/**
 * A session's scans for retained messages. Those that stand at the same subject go on together, so that many filters cost one
 * pass over the values. The log and the session's connection keep the same list, and both change it here.
 */
public final class RetainedScans {
    /** Only the first so many move, since each stores its subject in the session's row. */
    private static final int MAX_MOVING = 256;

    private RetainedScans() {}

    /** Those that are furthest back. The list must not be empty. */
    public static List<RetainedScan> next(List<RetainedScan> scans) {
        String after = places(scans).first();
        return moving(scans).stream()
                .filter(scan -> after.equals(scan.getAfter()))
                .toList();
    }

    /** Asks for their next page, which ends where they catch up with others. */
    public static ReadRetained query(List<RetainedScan> scans) {
        NavigableSet<String> places = places(scans);
        return new ReadRetained(
                next(scans).stream()
                        .map(scan -> scan.getSubscription().getFilter())
                        .toList(),
                places.first(),
                places.higher(places.first()));
    }

    public static void advance(List<RetainedScan> scans, ScanProgress progress) {
        moving(scans)
                .replaceAll(scan -> progress.getFrom().equals(scan.getAfter())
                        ? new RetainedScan(scan.getSubscription(), scan.getThrough(), progress.getTo())
                        : scan);
        scans.removeIf(scan -> scan.getAfter() == null);
    }

    private static NavigableSet<String> places(List<RetainedScan> scans) {
        NavigableSet<String> places = new TreeSet<>(Names::compare);
        moving(scans).forEach(scan -> places.add(requireNonNull(scan.getAfter())));
        return places;
    }

    private static List<RetainedScan> moving(List<RetainedScan> scans) {
        return scans.subList(0, Math.min(scans.size(), MAX_MOVING));
    }
}
