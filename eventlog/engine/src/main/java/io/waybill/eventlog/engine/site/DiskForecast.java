package io.waybill.eventlog.engine.site;

import io.waybill.eventlog.host.Warning;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Forecasts from samples of free space when a disk will be full, and warns while there is still time to act. */
final class DiskForecast {
    private static final String REMEDY =
            "set history.keep or shorten it, discard what has been consumed, or give the node a larger disk";
    private static final long PLENTY_BYTES = 20L << 30;
    private static final int LOW_PERCENT = 20;
    private static final Duration NOTICE = Duration.ofDays(30);

    /** Samples are taken this often at first. Whenever their list is full, the pause doubles, up to about an hour. */
    private static final Duration FIRST_PAUSE = Duration.ofSeconds(7);

    private static final Duration LAST_PAUSE = FIRST_PAUSE.multipliedBy(512);
    private static final int SAMPLES = 72;
    private static final int FEWEST_SAMPLES = 5;

    /** A forecast reaches this many times as far as its samples span, so a forecast of a month needs half a day. */
    private static final int REACH = 60;

    private record Sample(Duration uptime, long room) {}

    private final long usableBytes;
    private final List<Sample> samples = new ArrayList<>();
    private Duration pause = FIRST_PAUSE;

    /** Takes the number of bytes that can be used before the node stops accepting writes. */
    DiskForecast(long usableBytes) {
        this.usableBytes = usableBytes;
    }

    /** Takes a sample, given the usable bytes that are left and the node's uptime, and returns any warning. */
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
        return forecast.flatMap(DiskForecast::filling);
    }

    /** Extrapolates from the slower of the samples' two halves, so that one large upload does not count as a trend. */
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
