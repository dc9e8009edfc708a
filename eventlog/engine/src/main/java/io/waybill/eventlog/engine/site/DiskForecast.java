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
    private static final Duration WARN_WITHIN = Duration.ofDays(30);

    /** Samples are taken this often at first. Whenever their list is full, the interval doubles, up to about an hour. */
    private static final Duration MIN_INTERVAL = Duration.ofSeconds(7);

    private static final Duration MAX_INTERVAL = MIN_INTERVAL.multipliedBy(512);
    private static final int MAX_SAMPLES = 72;
    private static final int MIN_SAMPLES = 5;

    /** A forecast looks ahead at most this many times the sampled period, so half a day of samples can predict a month. */
    private static final int MAX_EXTRAPOLATION = 60;

    private record Sample(Duration uptime, long freeBytes) {}

    private final long capacityBytes;
    private final List<Sample> samples = new ArrayList<>();
    private Duration interval = MIN_INTERVAL;

    /** The capacity is the most that the disk can contain before the node stops accepting writes. */
    DiskForecast(long capacityBytes) {
        this.capacityBytes = capacityBytes;
    }

    /** Records how much of the capacity is free, if a sample is due, and returns a warning if the disk is filling up. */
    synchronized Optional<Warning> review(long freeBytes, Duration uptime) {
        if (samples.isEmpty() || uptime.minus(last().uptime()).compareTo(interval) >= 0) {
            add(new Sample(uptime, freeBytes));
        }
        Optional<String> forecast = timeLeft()
                .filter(left -> left.compareTo(WARN_WITHIN) <= 0)
                .map(left -> "at its present rate the disk is full in " + inWords(left));
        if (freeBytes < PLENTY_BYTES && freeBytes * 100 < capacityBytes * LOW_PERCENT) {
            return filling("the disk has room for %d MiB more, which is %d%% of it%s"
                    .formatted(
                            freeBytes >> 20,
                            freeBytes * 100 / capacityBytes,
                            forecast.map("; "::concat).orElse("")));
        }
        return forecast.flatMap(DiskForecast::filling);
    }

    /** Extrapolates from the slower of the samples' two halves, so that one large upload does not count as a trend. */
    synchronized Optional<Duration> timeLeft() {
        if (samples.size() < MIN_SAMPLES) {
            return Optional.empty();
        }
        Sample first = samples.get(0);
        Sample middle = samples.get(samples.size() / 2);
        double bytesPerSecond = Math.min(lossBetween(first, middle), lossBetween(middle, last()));
        double seconds = Math.max(last().freeBytes(), 0) / bytesPerSecond;
        return bytesPerSecond > 0
                        && seconds
                                <= MAX_EXTRAPOLATION
                                        * last().uptime().minus(first.uptime()).toSeconds()
                ? Optional.of(Duration.ofSeconds((long) seconds))
                : Optional.empty();
    }

    private void add(Sample sample) {
        if (samples.size() == MAX_SAMPLES && interval.compareTo(MAX_INTERVAL) < 0) {
            interval = interval.multipliedBy(2);
            for (int place = MAX_SAMPLES - 1; place > 0; place -= 2) {
                samples.remove(place);
            }
        } else if (samples.size() == MAX_SAMPLES) {
            samples.remove(0);
        }
        samples.add(sample);
    }

    private Sample last() {
        return samples.get(samples.size() - 1);
    }

    private static double lossBetween(Sample earlier, Sample later) {
        return (double) (earlier.freeBytes() - later.freeBytes())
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
