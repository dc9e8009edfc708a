package io.waybill.ops.lab.faults;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;

/** The faults of a run, in order. */
public record Plan(List<Fault> faults) {
    private static final int LONGEST_BRIEF_MILLIS = 3000;

    /** Long enough for many calls to meet a victim that still answers. */
    private static final Duration HOLD = Duration.ofSeconds(4);

    private static final Duration PAST_TIMEOUTS = Duration.ofSeconds(12);

    /**
     * A kind with its victim.
     *
     * @param length how long it stays at the least
     */
    public record Fault(Mishap mishap, int victim, Duration length) {}

    /** The fewest faults among which each kind is certain to be. */
    public static int roundOf(List<Mishap> kinds) {
        return round(kinds).size();
    }

    private static List<Mishap> round(List<Mishap> kinds) {
        return kinds.stream()
                .flatMap(kind -> Collections.nCopies(kind.span == Mishap.Span.BRIEF ? 3 : 1, kind).stream())
                .toList();
    }

    /** That many faults, from shuffled rounds of the given kinds. A round has each brief kind three times. */
    public static Plan shuffled(List<Mishap> kinds, int count, Random random) {
        List<Mishap> order = new ArrayList<>();
        while (order.size() < count && !kinds.isEmpty()) {
            List<Mishap> round = new ArrayList<>(round(kinds));
            Collections.shuffle(round, random);
            order.addAll(round);
        }
        return of(order.stream().limit(count).toList(), random);
    }

    /** These kinds in this order. One node has all the wrong clocks, because a clock that can be set slows its process. */
    public static Plan of(List<Mishap> order, Random random) {
        int clockVictim = random.nextInt(Rig.SIZE);
        List<Fault> faults = new ArrayList<>();
        for (Mishap kind : order) {
            int victim = kind.need == RigFeature.CLOCK ? clockVictim : random.nextInt(Rig.SIZE);
            Duration length = switch (kind.span) {
                case BRIEF -> Duration.ofMillis(random.nextInt(LONGEST_BRIEF_MILLIS));
                case TIMED -> PAST_TIMEOUTS;
                case HELD -> HOLD;
                case LASTING -> Duration.ZERO;
            };
            faults.add(new Fault(kind, victim, length));
        }
        return new Plan(List.copyOf(faults));
    }

    /** The victims of the faults that have this need. */
    List<Integer> victimsWith(RigFeature need) {
        return faults.stream()
                .filter(fault -> fault.mishap().need == need)
                .map(Fault::victim)
                .distinct()
                .toList();
    }

    boolean has(RigFeature need) {
        return !victimsWith(need).isEmpty();
    }
}
