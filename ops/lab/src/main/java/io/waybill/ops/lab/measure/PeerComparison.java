package io.waybill.ops.lab.measure;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/** Compares Waybill with a peer under one load, in alternating rounds. The first rounds warm both up, and do not count. */
public record PeerComparison(String name, String peer, Consumer<Measurement> report) {
    private static final int WARMING = 3;
    private static final int COUNTED = 5;

    public interface Round<T> {
        T run() throws IOException;
    }

    public void ofCalls(Duration length, int inFlight, BenchLoad.Caller ours, BenchLoad.Caller theirs)
            throws IOException {
        ofRounds(() -> BenchLoad.during(length, inFlight, ours), () -> BenchLoad.during(length, inFlight, theirs));
    }

    public void ofRounds(Round<BenchLoad.Result> ours, Round<BenchLoad.Result> theirs) throws IOException {
        List<List<BenchLoad.Result>> sides = alternate(WARMING + COUNTED, ours, theirs);
        show("rate", "/s", sides, WARMING, BenchLoad.Result::perSecond);
        showFirst("/s", sides, BenchLoad.Result::perSecond);
        show("median", "ms", sides, WARMING, BenchLoad.Result::medianMillis);
        show("p99", "ms", sides, WARMING, BenchLoad.Result::p99Millis);
    }

    /** Compares work that gives one number, and is too slow for more than one warm-up round and three that count. */
    public void ofRuns(String unit, Round<Double> ours, Round<Double> theirs) throws IOException {
        ofRuns(unit, 3, ours, theirs);
    }

    public void ofRuns(String unit, int counted, Round<Double> ours, Round<Double> theirs) throws IOException {
        List<List<Double>> sides = alternate(1 + counted, ours, theirs);
        show("median", unit, sides, 1, Double::doubleValue);
        showFirst(unit, sides, Double::doubleValue);
    }

    private <T> void show(String what, String unit, List<List<T>> sides, int warming, ToDoubleFunction<T> figure) {
        List<T> ours = sides.get(0).subList(warming, sides.get(0).size());
        List<T> theirs = sides.get(1).subList(warming, sides.get(1).size());
        DoubleSummaryStatistics ratios = IntStream.range(0, ours.size())
                .mapToDouble(round -> figure.applyAsDouble(ours.get(round)) / figure.applyAsDouble(theirs.get(round)))
                .summaryStatistics();
        report.accept(Measurement.of(name + ": " + what, unit, BenchLoad.median(ours, figure))
                .versus(peer, BenchLoad.median(theirs, figure))
                .within(new Measurement.Spread(ratios.getMin(), ratios.getMax())));
    }

    private <T> void showFirst(String unit, List<List<T>> sides, ToDoubleFunction<T> figure) {
        report.accept(Measurement.of(
                        name + ": first round",
                        unit,
                        figure.applyAsDouble(sides.get(0).get(0)))
                .versus(peer, figure.applyAsDouble(sides.get(1).get(0))));
    }

    /** The pauses let each side finish its background work, so that the other is not charged for it. */
    private static <T> List<List<T>> alternate(int rounds, Round<T> ours, Round<T> theirs) throws IOException {
        List<List<T>> sides = List.of(new ArrayList<>(), new ArrayList<>());
        for (int round = 0; round < 2 * rounds; round++) {
            sides.get(round % 2).add((round % 2 == 0 ? ours : theirs).run());
            BenchLoad.pause(Duration.ofMillis(700));
        }
        return sides;
    }
}
