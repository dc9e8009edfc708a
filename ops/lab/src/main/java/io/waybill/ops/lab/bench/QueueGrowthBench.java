package io.waybill.ops.lab.bench;

import io.waybill.client.AsyncSpool;
import io.waybill.client.Group;
import io.waybill.client.GroupSettings;
import io.waybill.client.Job;
import io.waybill.client.Message;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.Measurement;
import io.waybill.ops.lab.measure.NodeFootprint;
import io.waybill.ops.lab.measure.PeerComparison;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;

/** Measures how the cost of a take grows with ten times the waiting, delayed or dead messages, and ten times the groups. */
public final class QueueGrowthBench {
    private static final int TAKES = 300;
    private static final int GROUPS = 1000;
    private static final Duration NO_WAIT = Duration.ZERO;

    private interface Filler {
        void fill(Spool spool, int size);
    }

    private final NodeProcess node;
    private final Consumer<Measurement> report;
    private final int messages;

    public QueueGrowthBench(NodePlayground playground, Consumer<Measurement> report, int messages) {
        node = playground.node("bench");
        this.report = report;
        this.messages = messages;
    }

    public void run() throws IOException {
        node.start();
        try (Waybill client = Waybill.connect(node.url())) {
            for (int warming = 0; warming < 10; warming++) {
                takeMillis(client.spool("warm"));
            }
            compare(client, "groups", GROUPS, (spool, size) -> addGroups(spool, size, number -> List.of()));
            compare(
                    client,
                    "groups with filters",
                    GROUPS,
                    (spool, size) -> addGroups(spool, size, number -> List.of("other/" + number)));
            compare(client, "waiting", messages, (spool, size) -> put(spool, size, message -> message));
            compare(client, "delayed", messages, this::delay);
            compare(client, "dead", messages, QueueGrowthBench::bury);
        }
    }

    /** The two spools are measured in turns, once both are full. */
    private void compare(Waybill client, String what, int size, Filler filler) throws IOException {
        Spool small = client.spool("few " + what);
        Spool large = client.spool("many " + what);
        filler.fill(small, size / 10);
        double heap = NodeFootprint.liveHeapMebibytes(node);
        filler.fill(large, size);
        String tenth = String.format(Locale.ROOT, "%,d", size / 10);
        String name = String.format(Locale.ROOT, "%,d %s", size, what);
        new PeerComparison("take, " + name, tenth, report)
                .ofRuns("ms", () -> takeMillis(large), () -> takeMillis(small));
        report.accept(Measurement.of("live heap, " + name, "MiB", NodeFootprint.liveHeapMebibytes(node))
                .versus(tenth, heap));
    }

    private void delay(Spool spool, int size) {
        put(spool, size, message -> message.withDelay(Duration.ofDays(1)));
        long start = System.nanoTime();
        BenchLoad.require(
                "messages that came early", 0, spool.group("g").take(1, NO_WAIT).size());
        report.accept(Measurement.of(
                String.format(Locale.ROOT, "first take, which passes %,d delayed", size),
                "ms",
                BenchLoad.millisSince(start)));
    }

    private static void bury(Spool spool, int size) {
        put(spool, size, message -> message);
        Group group = spool.group("g");
        for (List<Job> jobs = group.take(256, NO_WAIT); !jobs.isEmpty(); jobs = group.take(256, NO_WAIT)) {
            group.bury(jobs.stream().map(Job::receipt).toList(), "no good");
        }
        BenchLoad.require("dead letters", size, group.show().dead());
    }

    private static void addGroups(Spool spool, int size, IntFunction<List<String>> filters) {
        for (int number = 1; number < size; number++) {
            spool.group("g" + number).configure(GroupSettings.unchanged().withSubjects(filters.apply(number)));
        }
    }

    private static void put(Spool spool, int count, UnaryOperator<Message> labels) {
        AsyncSpool calls = spool.async();
        BenchLoad.until(
                made -> made == count,
                1000,
                (body, done) ->
                        calls.put(labels.apply(Message.of(body))).whenComplete((seq, failure) -> done.accept(failure)));
    }

    private static double takeMillis(Spool spool) {
        put(spool, TAKES, message -> message);
        Group group = spool.group("g");
        List<Double> times = new ArrayList<>();
        for (int taken = 0; taken < TAKES; taken++) {
            long start = System.nanoTime();
            Job job = group.take(1, NO_WAIT).get(0);
            times.add(BenchLoad.millisSince(start));
            group.acknowledge(List.of(job.receipt()));
        }
        return BenchLoad.median(times, Double::doubleValue);
    }
}
