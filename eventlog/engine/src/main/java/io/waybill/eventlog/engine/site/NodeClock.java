package io.waybill.eventlog.engine.site;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.host.Warning;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.function.LongSupplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Gives the time with which a node stamps the log. That is the machine's time, unless its clock was never set or most
 * of the site's nodes agree on another. Jumps are detected against a monotonic timer.
 */
public final class NodeClock implements InstantSource {
    /** A jump ahead stays in doubt for this long. An outage looks just like a jump, so a short one is believed at once. */
    private static final Duration DOUBT_PERIOD = Duration.ofHours(1);

    private static final Duration SHORT_OUTAGE = Duration.ofMinutes(5);
    private static final Duration JUMP_SHOWN_FOR = Duration.ofDays(1);

    /** The hub refuses a peer whose clock differs by more. */
    private static final Duration TOLERATED_SKEW = Duration.ofSeconds(5);

    private static final String REMEDY = "set the machine's clock, and keep it right with NTP or GPS";

    private final InstantSource machine;
    private final LongSupplier steadyMillis;

    // Each clock below is kept as its offset from the monotonic timer, and so advances by itself.
    private long shown;
    private long lastGood;
    private OptionalLong sure = OptionalLong.empty();
    private OptionalLong majority = OptionalLong.empty();
    private Map<String, Long> others = Map.of();

    private final long startedAt;
    private long doubtEndsAt;
    private long jumpedAt;
    private @Nullable String jump;

    public NodeClock(InstantSource machine, LongSupplier steadyMillis) {
        this.machine = machine;
        this.steadyMillis = steadyMillis;
        startedAt = steadyMillis.getAsLong();
        doubtEndsAt = startedAt + DOUBT_PERIOD.toMillis();
        lastGood = Math.max(machine.millis(), LogTime.EARLIEST.toEpochMilli()) - startedAt;
        shown = lastGood;
    }

    @Override
    public synchronized Instant instant() {
        long steady = steadyMillis.getAsLong();
        long own = machine.millis() - steady;
        boolean set = isSet(steady + own);
        long chosen = majority.isPresent() && (!set || differ(own, majority.getAsLong()))
                ? majority.getAsLong()
                : set ? own : lastGood;
        if (differ(chosen, shown)) {
            noteJump(
                    "this node's time jumped",
                    Instant.ofEpochMilli(steady + shown),
                    Instant.ofEpochMilli(steady + chosen));
            sure = OptionalLong.of(Math.min(steady < doubtEndsAt ? sure.orElse(shown) : shown, chosen));
            doubtEndsAt = steady + DOUBT_PERIOD.toMillis();
        }
        shown = chosen;
        lastGood = chosen;
        return Instant.ofEpochMilli(steady + chosen);
    }

    /** Returns by how much the latest {@link #instant()} may be ahead. */
    public synchronized Duration doubt() {
        long ahead = shown - sure.orElse(shown);
        return steadyMillis.getAsLong() < doubtEndsAt && ahead > SHORT_OUTAGE.toMillis()
                ? Duration.ofMillis(ahead)
                : Duration.ZERO;
    }

    /** Learns from a partition, wherever it is open, what time it was when the site last ran. */
    public synchronized void recall(Progress progress) {
        Instant time = progress.getTime();
        long steady = steadyMillis.getAsLong();
        if (!isSet(time.toEpochMilli())) {
            return;
        }
        long known =
                (isSet(progress.getSureTime().toEpochMilli()) ? progress.getSureTime() : time).toEpochMilli() - steady;
        if (!isSet(machine.millis()) && majority.isEmpty()) {
            lastGood = Math.max(lastGood, time.toEpochMilli() - steady);
            shown = lastGood;
        }
        if (steady - startedAt < DOUBT_PERIOD.toMillis()) {
            sure = OptionalLong.of(Math.max(sure.orElse(known), known));
        }
        noteLog(time, instant());
    }

    /** Records a jump if a partition's time has gone back, or will with the next command. */
    public void noteLog(Instant before, Instant after) {
        if (LogTime.isAhead(before, after)) {
            noteJump("the log's time went back", before, after);
        }
    }

    /** Takes the clocks of the other nodes that have just answered, and the number of all nodes. */
    synchronized void compare(Map<String, Instant> clocks, int nodes) {
        long steady = steadyMillis.getAsLong();
        others = clocks.entrySet().stream()
                .filter(clock -> isSet(clock.getValue().toEpochMilli()))
                .collect(Collectors.toMap(
                        Map.Entry::getKey, clock -> clock.getValue().toEpochMilli() - steady));
        majority = others.values().stream()
                .mapToLong(Long::longValue)
                .filter(one -> 2
                                * others.values().stream()
                                        .filter(other -> !differ(one, other))
                                        .count()
                        > nodes)
                .min();
    }

    Instant machineTime() {
        return machine.instant();
    }

    public synchronized List<Warning> warnings() {
        Instant now = instant();
        long steady = steadyMillis.getAsLong();
        List<Warning> warnings = new ArrayList<>();
        if (!isSet(machine.millis())) {
            warnings.add(new Warning(
                    "clock",
                    "ClockNotSet",
                    "the machine's clock shows %s, so the node counts on from the last time that it knew, and is at %s"
                            .formatted(seconds(machine.instant()), seconds(now)),
                    REMEDY));
        }
        if (jump != null && steady - jumpedAt < JUMP_SHOWN_FOR.toMillis()) {
            warnings.add(
                    new Warning("clock", "ClockJumped", jump, "check the times of the events around it; " + REMEDY));
        }
        new TreeMap<>(others).forEach((node, theirs) -> {
            Duration skew = Duration.ofMillis(theirs - (machine.millis() - steady));
            if (skew.abs().compareTo(TOLERATED_SKEW) > 0) {
                warnings.add(new Warning(
                        "clock",
                        "ClocksDiffer",
                        "the clock of %s is %d s %s this machine's"
                                .formatted(node, skew.abs().toSeconds(), skew.isNegative() ? "behind" : "ahead of"),
                        "keep all nodes' clocks right with NTP or GPS"));
            }
        });
        return warnings;
    }

    private synchronized void noteJump(String what, Instant from, Instant to) {
        jump = "%s from %s to %s".formatted(what, seconds(from), seconds(to));
        jumpedAt = steadyMillis.getAsLong();
    }

    private static Instant seconds(Instant time) {
        return time.truncatedTo(ChronoUnit.SECONDS);
    }

    private static boolean isSet(long millis) {
        return millis >= LogTime.EARLIEST.toEpochMilli();
    }

    private static boolean differ(long one, long other) {
        return Math.abs(one - other) > LogTime.SLACK.toMillis();
    }
}
