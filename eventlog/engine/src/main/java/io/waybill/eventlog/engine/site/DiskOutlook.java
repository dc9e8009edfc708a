package io.waybill.eventlog.engine.site;

import io.waybill.eventlog.host.Warning;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Says that a disk is filling, while there is still time to do something about it. */
final class DiskOutlook {
    private static final String REMEDY =
            "set history.keep or shorten it, discard what has been consumed, or give the node a larger disk";
    private static final long PLENTY_BYTES = 20L << 30;
    private static final int LOW_PERCENT = 20;
    private static final Duration NOTICE = Duration.ofDays(14);
    private static final Duration SAMPLING = Duration.ofHours(1);
    private static final int SAMPLES = 72;
    private static final int FEWEST_SAMPLES = 12;

    private final long usableBytes;
    private final List<Long> rooms = new ArrayList<>();
    private Duration nextSample = Duration.ZERO;

    /** Takes what the disk holds when the node stops taking writes. */
    DiskOutlook(long usableBytes) {
        this.usableBytes = usableBytes;
    }

    /** Takes the bytes that are left until then, and the time that the node has run. */
    synchronized Optional<Warning> review(long room, Duration uptime) {
        if (uptime.compareTo(nextSample) >= 0) {
            nextSample = uptime.plus(SAMPLING);
            rooms.add(room);
            rooms.subList(0, Math.max(rooms.size() - SAMPLES, 0)).clear();
        }
        if (room < PLENTY_BYTES && room * 100 < usableBytes * LOW_PERCENT) {
            return filling("the disk has room for %d MiB more, which is %d%% of it"
                    .formatted(room >> 20, room * 100 / usableBytes));
        }
        long perSample = steadyLoss();
        return perSample > 0 && room / perSample < NOTICE.dividedBy(SAMPLING)
                ? filling("at its present pace the disk is full in about %d hours"
                        .formatted(SAMPLING.multipliedBy(room / perSample).toHours()))
                : Optional.empty();
    }

    /** The lesser loss of the two halves, so that one large upload is no trend. */
    private long steadyLoss() {
        if (rooms.size() < FEWEST_SAMPLES) {
            return 0;
        }
        int last = rooms.size() - 1;
        int half = last / 2;
        return Math.min(rooms.get(last - 2 * half) - rooms.get(last - half), rooms.get(last - half) - rooms.get(last))
                / half;
    }

    private static Optional<Warning> filling(String cause) {
        return Optional.of(new Warning("disk", "DiskFilling", cause, REMEDY));
    }
}
