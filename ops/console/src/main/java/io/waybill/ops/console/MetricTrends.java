package io.waybill.ops.console;

import static io.waybill.avro.token.Right.READ;
import static io.waybill.http.RouteRight.everywhere;
import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Timers;
import io.waybill.http.HttpResponses;
import io.waybill.http.QueryString;
import io.waybill.http.RouteTable;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Samples a few of the node's metrics for the console's plots. The samples are in memory, and are lost on a restart. */
final class MetricTrends implements RouteTable.Group {
    private static final int POINTS = 60;
    private static final Duration TICK = Duration.ofSeconds(5);
    private static final Map<String, Duration> SPANS =
            Map.of("5m", Duration.ofMinutes(5), "1h", Duration.ofHours(1), "1d", Duration.ofDays(1));

    /** A metric, summed over its tags. If {@code counts} is set, it is a counter and is shown as a rate per second. */
    private record Series(String name, String meter, boolean counts) {}

    private static final List<Series> SERIES = List.of(
            new Series("commands", "waybill.commands", true),
            new Series("waiting", "waybill.group.waiting", false),
            new Series("backlog", "waybill.link.backlog.messages", false),
            new Series("sent", "waybill.link.sent.bytes", true),
            new Series("received", "waybill.link.received.bytes", true));

    private final MeterRegistry meters;
    private final Map<Meter.Id, Double> totals = new HashMap<>();
    private final Map<String, Map<String, Plot>> plots = new HashMap<>();

    MetricTrends(MeterRegistry meters, Timers timers) {
        this.meters = meters;
        SPANS.forEach((span, length) -> SERIES.forEach(series -> plots.computeIfAbsent(span, absent -> new HashMap<>())
                .put(series.name(), new Plot((int) length.dividedBy(TICK.multipliedBy(POINTS)), series.counts()))));
        timers.every(TICK, this::sample);
    }

    @Override
    public void mount(RouteTable routes) {
        routes.get("/console/api/trends", everywhere(READ, "node"), http -> {
            Map<String, List<Double>> found = pointsFor(new QueryString(http, "span").required("span"));
            HttpResponses.send(http, 200, json -> {
                for (Map.Entry<String, List<Double>> series : found.entrySet()) {
                    json.writeFieldName(series.getKey());
                    json.writeArray(
                            series.getValue().stream()
                                    .mapToDouble(Double::doubleValue)
                                    .toArray(),
                            0,
                            series.getValue().size());
                }
            });
        });
    }

    synchronized Map<String, List<Double>> pointsFor(String span) {
        Map<String, Plot> chosen = plots.get(span);
        if (chosen == null) {
            throw Problem.BAD_PARAMETER.exception("span must be 5m, 1h or 1d, not \"%s\"", span);
        }
        Map<String, List<Double>> points = new TreeMap<>();
        chosen.forEach((name, plot) -> points.put(name, List.copyOf(plot.points)));
        return points;
    }

    private synchronized void sample() {
        for (Series series : SERIES) {
            double value = meters.find(series.meter()).meters().stream()
                    .mapToDouble(meter -> valueOf(meter, series))
                    .sum();
            plots.values()
                    .forEach(ofSpan -> requireNonNull(ofSpan.get(series.name())).add(value));
        }
    }

    private double valueOf(Meter meter, Series series) {
        double value = meter.measure().iterator().next().getValue();
        if (Double.isNaN(value) || !series.counts()) {
            return Double.isNaN(value) ? 0 : value;
        }
        Double before = totals.put(meter.getId(), value);
        return before == null ? 0 : Math.max(value - before, 0) / TICK.toSeconds();
    }

    /** One series over one span. Each point covers several ticks, as the mean of a rate or the peak of a backlog. */
    private static final class Plot {
        private final Deque<Double> points = new ArrayDeque<>();
        private final int ticksOfPoint;
        private final boolean rate;
        private int ticks;
        private double gathered;

        Plot(int ticksOfPoint, boolean rate) {
            this.ticksOfPoint = ticksOfPoint;
            this.rate = rate;
        }

        void add(double value) {
            gathered = rate ? gathered + value / ticksOfPoint : Math.max(gathered, value);
            if (++ticks == ticksOfPoint) {
                points.add(Math.round(gathered * 100) / 100.0);
                ticks = 0;
                gathered = 0;
            }
            if (points.size() > POINTS) {
                points.remove();
            }
        }
    }
}
