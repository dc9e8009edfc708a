package io.waybill.eventlog.engine.site;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.engine.NodeReport;
import io.waybill.eventlog.base.Futures;
import io.waybill.schemas.AvroCodec;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;

/** Asks the site's other nodes for their time, so that this node's clock can notice when it is the odd one out. */
public final class ClockComparison {
    public static final Duration PERIOD = Duration.ofSeconds(5);

    private static final String CALL = "node";
    private static final AvroCodec REPORTS = new AvroCodec(NodeReport.getClassSchema());
    private static final Duration TIMEOUT = Duration.ofSeconds(2);

    private final NodeCalls calls;
    private final NodeClock clock;

    public ClockComparison(NodeCalls calls, NodeClock clock) {
        this.calls = calls;
        this.clock = clock;
        calls.registerHandler(CALL, request -> completedFuture(REPORTS.encode(new NodeReport(clock.machineTime()))));
    }

    /** Takes the addresses of the other nodes, and blocks. */
    public synchronized void compareWith(List<String> nodes) {
        Map<String, Instant> clocks = new HashMap<>();
        for (String node : nodes) {
            long asked = System.nanoTime();
            // An answer that was long on its way, as when this process was paused, says nothing about a clock.
            ask(node)
                    .filter(report -> System.nanoTime() - asked < TIMEOUT.toNanos())
                    .ifPresent(report -> clocks.put(node, report.getClock()));
        }
        clock.compare(clocks, nodes.size() + 1);
    }

    private Optional<NodeReport> ask(String node) {
        return Futures.await(calls.ask(node, CALL, new byte[0], TIMEOUT)
                .thenApply(report -> Optional.of((NodeReport) REPORTS.decodeUntrusted(report, 0)))
                .exceptionally(silent -> Optional.empty())
                .completeOnTimeout(Optional.empty(), TIMEOUT.toMillis(), TimeUnit.MILLISECONDS));
    }
}
