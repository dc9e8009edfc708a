package io.waybill.ops.lab.faults;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;

/** The faults of a run, in order. */
public record FaultPlan(List<Fault> faults) {
    private static final int LONGEST_BRIEF_MILLIS = 3000;

    /** Long enough for many calls to meet a victim that still answers. */
    private static final Duration HOLD = Duration.ofSeconds(4);

    private static final Duration PAST_TIMEOUTS = Duration.ofSeconds(12);

    /** One fault with its victim, and the shortest time for which it stays. */
    public record Fault(FaultKind kind, int victim, Duration length) {}

    /** Returns the number of faults in one round, which has every kind. */
    public static int roundOf(List<FaultKind> kinds) {
        return round(kinds).size();
    }

    private static List<FaultKind> round(List<FaultKind> kinds) {
        return kinds.stream()
                .flatMap(kind -> Collections.nCopies(kind.span == FaultKind.Span.BRIEF ? 3 : 1, kind).stream())
                .toList();
    }

    /** Plans {@code count} faults from shuffled rounds of the given kinds. A round has each brief kind three times. */
    public static FaultPlan shuffled(List<FaultKind> kinds, int count, Random random) {
        List<FaultKind> order = new ArrayList<>();
        while (order.size() < count && !kinds.isEmpty()) {
            List<FaultKind> round = new ArrayList<>(round(kinds));
            Collections.shuffle(round, random);
            order.addAll(round);
        }
        return of(order.stream().limit(count).toList(), random);
    }

    /** Plans these kinds in order. One node gets all clock faults, because a clock that can be set slows its process. */
    public static FaultPlan of(List<FaultKind> order, Random random) {
        int clockVictim = random.nextInt(FaultRig.SIZE);
        List<Fault> faults = new ArrayList<>();
        for (FaultKind kind : order) {
            int victim = kind.need == RigFeature.CLOCK ? clockVictim : random.nextInt(FaultRig.SIZE);
            Duration length = switch (kind.span) {
                case BRIEF -> Duration.ofMillis(random.nextInt(LONGEST_BRIEF_MILLIS));
                case TIMED -> PAST_TIMEOUTS;
                case HELD -> HOLD;
                case LASTING -> Duration.ZERO;
            };
            faults.add(new Fault(kind, victim, length));
        }
        return new FaultPlan(List.copyOf(faults));
    }

    List<Integer> victimsWith(RigFeature need) {
        return faults.stream()
                .filter(fault -> fault.kind().need == need)
                .map(Fault::victim)
                .distinct()
                .toList();
    }

    boolean has(RigFeature need) {
        return !victimsWith(need).isEmpty();
    }
}
