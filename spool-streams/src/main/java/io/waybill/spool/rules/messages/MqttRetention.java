package io.waybill.spool.rules.messages;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.RetentionAdvised;
import io.waybill.avro.spool.WhenFull;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Duration;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Sets the retention of a spool that MQTT has created. It bounds telemetry, and loses nothing that somebody waits for. */
public final class MqttRetention {
    private static final long MAX_MESSAGES = 10_000_000;
    private static final long MAX_BYTES = 1L << 30;
    private static final long KEEP_MILLIS = Duration.ofDays(7).toMillis();

    private MqttRetention() {}

    /** Creates the spool or upgrades its retention when an MQTT server opens. A spool made otherwise keeps its limits. */
    public static Decision atOpening(SpoolView spool) {
        if (!spool.exists()) {
            return RetentionRules.advise(
                    spool.isThirdEdition()
                            ? new Advise(MAX_MESSAGES, MAX_BYTES, null, WhenFull.DROP_SETTLED, null, KEEP_MILLIS, null)
                            : new Advise(MAX_MESSAGES, MAX_BYTES, KEEP_MILLIS, WhenFull.DROP_OLDEST, null, null, null),
                    spool);
        }
        return isOfSecondEdition(spool) ? upgrade(spool, defaultsLeft(spool) > 0) : Decision.accept();
    }

    /**
     * Whether the spool has the MQTT retention that release 2 stores, which drops unsettled messages too. An operator
     * may have changed a part of it.
     */
    public static boolean isOutdated(SpoolView spool) {
        if (!isOfSecondEdition(spool)) {
            return false;
        }
        long left = defaultsLeft(spool);
        return (left == 3 && spool.retention().getWhenFull() == WhenFull.DROP_OLDEST)
                || (left > 0 && (hasRows(SpoolTables.DOORS, spool) || hasRows(SpoolTables.SESSIONS, spool)));
    }

    /** Replaces a retention that {@linkplain #isOutdated is outdated} with one that spares unsettled messages. */
    public static Decision upgrade(SpoolView spool) {
        return upgrade(spool, true);
    }

    /** Returns the retention that new advice modifies: the stored one, upgraded to the third edition. */
    public static RetentionAdvised current(SpoolView spool) {
        return inThirdEdition(spool.retention(), isOutdated(spool));
    }

    private static Decision upgrade(SpoolView spool, boolean sparing) {
        RetentionAdvised retention = inThirdEdition(spool.retention(), sparing);
        return RetentionRules.withTimers(Decision.accept(retention), retention, spool);
    }

    private static RetentionAdvised inThirdEdition(RetentionAdvised former, boolean sparing) {
        boolean week = sparing && former.getKeepForMillis() == KEEP_MILLIS;
        return new RetentionAdvised(
                week ? 0 : former.getKeepForMillis(),
                sparing && former.getWhenFull() == WhenFull.DROP_OLDEST ? WhenFull.DROP_SETTLED : former.getWhenFull(),
                former.getDropAcked(),
                week ? KEEP_MILLIS : SettledTrimRules.keepMillis(former),
                former.getEndSessionsAfterMillis());
    }

    private static boolean isOfSecondEdition(SpoolView spool) {
        RetentionAdvised retention = spool.head().getRetention();
        return spool.isThirdEdition() && retention != null && retention.getKeepSettledForMillis() == null;
    }

    private static long defaultsLeft(SpoolView spool) {
        return Stream.of(
                        spool.head().getMaxMessages() == MAX_MESSAGES,
                        spool.head().getMaxBytes() == MAX_BYTES,
                        spool.retention().getKeepForMillis() == KEEP_MILLIS)
                .filter(same -> same)
                .count();
    }

    private static <V extends SpecificRecord> boolean hasRows(Key<V> table, SpoolView spool) {
        Key<V> rows = table.and(spool.keyPrefix());
        return !spool.view().scan(rows, rows, 1).isEmpty();
    }
}
