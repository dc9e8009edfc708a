package io.waybill.eventlog.testkit;

import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Rulebook;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/**
 * Drives a rulebook with random commands while it repeats calls, crashes, commits, fires timers and jumps the clock
 * both ways. After every step it checks that a rebuild equals the live state, and the service's own invariants. A seed
 * always gives the same run.
 */
public final class RulebookSimulation {
    public record Move(String key, SpecificRecord command) {}

    /** A player supplies the random commands of one service, and checks its invariants. */
    public interface Player {
        Move next(Random random, PartitionSandbox sandbox);

        /** Sees each new call's answer in log order, with the log's time, to keep a model in step. */
        default void answered(Move move, SpecificRecord answer, Instant time) {}

        /** Throws if an invariant is broken. */
        default void check(Random random, PartitionSandbox sandbox) {}
    }

    private record AnsweredCall(Call call, SpecificRecord answer) {}

    /** Calls are repeated within so few steps that their answers are still remembered, however the clock jumps. */
    private static final int REPEAT_WITHIN_STEPS = 50;

    private final Rulebook rules;
    private final PartitionSandbox sandbox;
    private final Player player;
    private final Random random;
    private final NavigableMap<Integer, List<AnsweredCall>> recent = new TreeMap<>();
    private int calls;

    private RulebookSimulation(Rulebook rules, Player player, long seed) {
        this.rules = rules;
        sandbox = new PartitionSandbox(rules);
        this.player = player;
        random = new Random(seed);
    }

    /** Returns the sandbox as the run left it. */
    public static PartitionSandbox run(Rulebook rules, Player player, long seed, int steps) {
        RulebookSimulation simulation = new RulebookSimulation(rules, player, seed);
        for (int step = 0; step < steps; step++) {
            try {
                simulation.step(step);
            } catch (AssertionError | RuntimeException failure) {
                throw new AssertionError("seed %d, step %d: %s".formatted(seed, step, failure.getMessage()), failure);
            }
        }
        return simulation.sandbox;
    }

    private void step(int step) {
        recent.headMap(step - REPEAT_WITHIN_STEPS).clear();
        switch (random.nextInt(16)) {
            case 0 -> sandbox.commit();
            case 1 -> sandbox.crashAndRecover();
            case 2 -> sandbox.moveClock(Duration.ofMillis(random.nextLong(-180_000, 600_000)));
            case 3 -> sandbox.fireTimer();
            case 4 -> repeat();
            default -> play(step);
        }
        sandbox.verify();
        player.check(random, sandbox);
    }

    private void play(int step) {
        List<Move> moves = Stream.generate(() -> player.next(random, sandbox))
                .limit(random.nextInt(1, 4))
                .toList();
        List<Call> batch = moves.stream()
                .map(move -> new Call(move.key(), (random.nextBoolean() ? "run." : "alone-") + calls++, move.command()))
                .toList();
        Instant time = sandbox.logTime();
        List<SpecificRecord> answers = sandbox.submit(batch);
        for (int i = 0; i < moves.size(); i++) {
            if (answers.get(i) instanceof Refusal refusal && refusal.getKind() == RefusalKind.FAULT) {
                throw new AssertionError(moves.get(i) + " broke its rule: " + refusal.getMessage());
            }
            player.answered(moves.get(i), answers.get(i), time);
            if (!rules.isTemporary(answers.get(i))) {
                recent.computeIfAbsent(step, absent -> new ArrayList<>())
                        .add(new AnsweredCall(batch.get(i), answers.get(i)));
            }
        }
    }

    private void repeat() {
        List<AnsweredCall> candidates =
                recent.values().stream().flatMap(List::stream).toList();
        if (!candidates.isEmpty()) {
            AnsweredCall earlier = candidates.get(random.nextInt(candidates.size()));
            int events = sandbox.events().size();
            Expect.same("the answer to a repeat", List.of(earlier.answer()), sandbox.submit(List.of(earlier.call())));
            Expect.same(
                    "the count of events after a repeat",
                    events,
                    sandbox.events().size());
        }
    }
}
