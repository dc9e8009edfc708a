package io.waybill.ops.lab.bench;

import io.waybill.client.AsyncSpool;
import io.waybill.client.Message;
import io.waybill.client.Spool;
import io.waybill.client.Waybill;
import io.waybill.eventlog.net.Pem;
import io.waybill.longhaul.Credentials;
import io.waybill.ops.lab.measure.Figure;
import io.waybill.ops.lab.measure.Footprint;
import io.waybill.ops.lab.measure.Load;
import io.waybill.ops.process.LinkedSites;
import io.waybill.ops.process.Playground;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.function.Consumer;

/** Drains backlogs from one site to another over TLS, with and without delay on the line. */
public final class LongHaulBench {
    private static final Duration ROUND_TRIP = Duration.ofMillis(100);
    private static final int ROUNDS = 3;

    private final Playground playground;
    private final Consumer<Figure> report;
    private final int messages;
    private int drains;

    private record Drain(double perSecond, double heapMebibytes) {}

    public LongHaulBench(Playground playground, Consumer<Figure> report, int messages) {
        this.playground = playground;
        this.report = report;
        this.messages = messages;
    }

    public void run() throws IOException {
        Path credentials = playground.folder().resolve("credentials");
        List<String> names = List.of("near", "far");
        for (String site : names) {
            Pem.create(
                    site,
                    List.of(),
                    Credentials.certificateOf(credentials, site),
                    Credentials.keyOf(credentials, site));
        }
        try (LinkedSites sites =
                new LinkedSites(playground, names, site -> List.of("--credentials", credentials.toString())).start()) {
            drain(sites, 2 * messages, Duration.ZERO, false);
            List<Drain> direct = new ArrayList<>();
            List<Drain> delayed = new ArrayList<>();
            for (int round = 0; round < ROUNDS; round++) {
                delayed.add(drain(sites, messages, ROUND_TRIP, false));
                direct.add(drain(sites, messages, Duration.ZERO, false));
            }
            report.accept(Figure.of("drain through 100 ms", "/s", Load.median(delayed, Drain::perSecond))
                    .beside("no delay", Load.median(direct, Drain::perSecond)));
            double usual = drain(sites, messages, ROUND_TRIP, true).heapMebibytes();
            report.accept(Figure.of(
                            "live heap at ten times the backlog",
                            "MiB",
                            drain(sites, 10 * messages, ROUND_TRIP, true).heapMebibytes())
                    .beside("the usual backlog", usual));
        }
    }

    /** The time runs from when the line carries its first byte. The heap is the larger of the two nodes', halfway. */
    private Drain drain(LinkedSites sites, int count, Duration roundTrip, boolean weigh) throws IOException {
        String spool = "drain" + ++drains;
        sites.setDown(true);
        sites.lines().forEach(line -> line.setRoundTrip(roundTrip));
        try (Waybill near = Waybill.connect(sites.node("near").url());
                Waybill far = Waybill.connect(sites.node("far").url())) {
            AsyncSpool outbound = near.spool(spool).async();
            Load.until(
                    calls -> calls == count,
                    2000,
                    (body, done) ->
                            outbound.put(Message.of(body), "far").whenComplete((seq, failure) -> done.accept(failure)));
            Spool arrived = far.spool(spool);
            arrived.advise(OptionalLong.empty(), OptionalLong.empty());
            long before = sites.carried();
            sites.setDown(false);
            Load.await(() -> sites.carried() > before);
            long start = System.nanoTime();
            Load.await(() -> arrived.show().lastSeq() >= count / 2);
            double heap = weigh
                    ? Math.max(
                            Footprint.liveHeapMebibytes(sites.node("near")),
                            Footprint.liveHeapMebibytes(sites.node("far")))
                    : 0;
            Load.await(() -> arrived.show().lastSeq() >= count);
            double perSecond = count * 1e9 / (double) (System.nanoTime() - start);
            Load.require("messages at the far site", count, arrived.show().messages());
            return new Drain(perSecond, heap);
        }
    }
}
