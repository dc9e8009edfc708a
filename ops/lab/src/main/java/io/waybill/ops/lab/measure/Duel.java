package io.waybill.ops.lab.measure;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.ToDoubleFunction;

/** Waybill and a peer under one load, in alternating rounds: a cold one, two to warm up, and three that count. */
public record Duel(String name, String peer, Consumer<Figure> report) {
    private static final int ROUNDS = 6;
    private static final int COUNTED = 3;

    /** One round of either side. */
    public interface Round<T> {
        T run() throws IOException;
    }

    public void ofCalls(Duration length, int inFlight, Load.Caller ours, Load.Caller theirs) throws IOException {
        ofRounds(() -> Load.during(length, inFlight, ours), () -> Load.during(length, inFlight, theirs));
    }

    public void ofRounds(Round<Load.Result> ours, Round<Load.Result> theirs) throws IOException {
        List<List<Load.Result>> sides = alternate(ROUNDS, ours, theirs);
        show("rate", "/s", sides, Load.Result::perSecond, true);
        show("median", "ms", sides, Load.Result::medianMillis, true);
        show("p99", "ms", sides, Load.Result::p99Millis, false);
    }

    /** For work that gives one number, and takes too long for more than one round of warming up. */
    public void ofRuns(String unit, Round<Double> ours, Round<Double> theirs) throws IOException {
        show("median", unit, alternate(1 + COUNTED, ours, theirs), Double::doubleValue, true);
    }

    private <T> void show(String what, String unit, List<List<T>> sides, ToDoubleFunction<T> figure, boolean withCold) {
        report.accept(Figure.of(name + ": " + what, unit, warm(sides.get(0), figure))
                .beside(peer, warm(sides.get(1), figure)));
        if (withCold) {
            report.accept(Figure.of(
                            name + ": cold " + what,
                            unit,
                            figure.applyAsDouble(sides.get(0).get(0)))
                    .beside(peer, figure.applyAsDouble(sides.get(1).get(0))));
        }
    }

    private static <T> double warm(List<T> rounds, ToDoubleFunction<T> figure) {
        return Load.median(rounds.subList(rounds.size() - COUNTED, rounds.size()), figure);
    }

    /** The pauses let each side finish its background work, so that the other is not charged for it. */
    private static <T> List<List<T>> alternate(int rounds, Round<T> ours, Round<T> theirs) throws IOException {
        List<List<T>> sides = List.of(new ArrayList<>(), new ArrayList<>());
        for (int round = 0; round < 2 * rounds; round++) {
            sides.get(round % 2).add((round % 2 == 0 ? ours : theirs).run());
            Load.pause(Duration.ofMillis(700));
        }
        return sides;
    }
}
