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
    private static final Duration NOTICE = Duration.ofDays(30);

    /** Samples come this often at first. Whenever they are as many as are kept, the pause doubles, up to about an hour. */
    private static final Duration FIRST_PAUSE = Duration.ofSeconds(7);

    private static final Duration LAST_PAUSE = FIRST_PAUSE.multipliedBy(512);
    private static final int SAMPLES = 72;
    private static final int FEWEST_SAMPLES = 5;

    /** A forecast reaches this many times as far as the time that it rests on, so that of a month needs half a day. */
    private static final int REACH = 60;

    private record Sample(Duration uptime, long room) {}

    private final long usableBytes;
    private final List<Sample> samples = new ArrayList<>();
    private Duration pause = FIRST_PAUSE;

    /** Takes what the disk holds when the node stops taking writes. */
    DiskOutlook(long usableBytes) {
        this.usableBytes = usableBytes;
    }

    /** Takes the bytes that are left until then, and the time that the node has run. */
    synchronized Optional<Warning> review(long room, Duration uptime) {
        if (samples.isEmpty() || uptime.minus(last().uptime()).compareTo(pause) >= 0) {
            add(new Sample(uptime, room));
        }
        Optional<String> forecast = timeLeft()
                .filter(left -> left.compareTo(NOTICE) <= 0)
                .map(left -> "at its present rate the disk is full in " + inWords(left));
        if (room < PLENTY_BYTES && room * 100 < usableBytes * LOW_PERCENT) {
            return filling("the disk has room for %d MiB more, which is %d%% of it%s"
                    .formatted(
                            room >> 20,
                            room * 100 / usableBytes,
                            forecast.map("; "::concat).orElse("")));
        }
        return forecast.flatMap(DiskOutlook::filling);
    }

    /** By the lesser loss of the two halves of the samples, so that one large upload is no trend. */
    synchronized Optional<Duration> timeLeft() {
        if (samples.size() < FEWEST_SAMPLES) {
            return Optional.empty();
        }
        Sample first = samples.get(0);
        Sample middle = samples.get(samples.size() / 2);
        double bytesPerSecond = Math.min(lossBetween(first, middle), lossBetween(middle, last()));
        double seconds = Math.max(last().room(), 0) / bytesPerSecond;
        return bytesPerSecond > 0
                        && seconds
                                <= REACH * last().uptime().minus(first.uptime()).toSeconds()
                ? Optional.of(Duration.ofSeconds((long) seconds))
                : Optional.empty();
    }

    private void add(Sample sample) {
        if (samples.size() == SAMPLES && pause.compareTo(LAST_PAUSE) < 0) {
            pause = pause.multipliedBy(2);
            for (int place = SAMPLES - 1; place > 0; place -= 2) {
                samples.remove(place);
            }
        } else if (samples.size() == SAMPLES) {
            samples.remove(0);
        }
        samples.add(sample);
    }

    private Sample last() {
        return samples.get(samples.size() - 1);
    }

    private static double lossBetween(Sample earlier, Sample later) {
        return (double) (earlier.room() - later.room())
                / later.uptime().minus(earlier.uptime()).toSeconds();
    }

    private static String inWords(Duration left) {
        long days = left.plusHours(12).toDays();
        return left.toDays() == 0 ? "less than a day" : days == 1 ? "about a day" : "about " + days + " days";
    }

    private static Optional<Warning> filling(String cause) {
        return Optional.of(new Warning("disk", "DiskFilling", cause, REMEDY));
    }
}
