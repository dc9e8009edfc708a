package io.waybill.eventlog.engine.site;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.engine.NodeReport;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.host.Warning;
import io.waybill.schemas.AvroCodec;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;

/**
 * Asks the site's other nodes now and then which format they know and what time they have. It raises the site's format once
 * all of them know a newer one. Until then this node logs nothing that an older one could not decide.
 */
public final class OtherNodes {
    public static final Duration PERIOD = Duration.ofSeconds(5);

    private static final String OFFER = "node";
    private static final AvroCodec REPORTS = new AvroCodec(NodeReport.getClassSchema());
    private static final Duration PATIENCE = Duration.ofSeconds(2);

    /** For how long all nodes must be seen to know a newer format, since an older one may just be restarting. */
    private static final Duration UPGRADE_DELAY = Duration.ofMinutes(1);

    private final Engine engine;
    private long agreedSince = System.nanoTime();
    private volatile List<String> older = List.of();

    public OtherNodes(Engine engine) {
        this.engine = engine;
        engine.offer(
                OFFER,
                request -> completedFuture(REPORTS.encode(new NodeReport(Edition.NEWEST, engine.clock.machineTime()))));
    }

    /** It blocks. */
    public synchronized void review() {
        boolean settled = engine.services().stream().allMatch(service -> service.streams.isRunning());
        List<String> nodes = engine.services().stream()
                .flatMap(service -> service.otherNodes().stream())
                .distinct()
                .sorted()
                .toList();
        Map<String, NodeReport> reports = new HashMap<>();
        Map<String, Instant> clocks = new HashMap<>();
        for (String node : nodes) {
            long asked = System.nanoTime();
            ask(node).ifPresent(report -> reports.put(node, report));
            // An answer that was long on its way, as when this process was paused, says nothing about a clock.
            if (reports.containsKey(node) && System.nanoTime() - asked < PATIENCE.toNanos()) {
                clocks.put(node, reports.get(node).getClock());
            }
        }
        engine.clock.compare(clocks, nodes.size() + 1);
        older = nodes.stream()
                .filter(node -> !reports.containsKey(node) || reports.get(node).getFormat() < Edition.NEWEST)
                .toList();
        if (!settled || !older.isEmpty()) {
            agreedSince = System.nanoTime();
        } else if (engine.manifest.format() < Edition.NEWEST
                && (engine.settings.alone() || System.nanoTime() - agreedSince >= UPGRADE_DELAY.toNanos())) {
            engine.manifest.raiseFormat();
        }
    }

    public List<Warning> warnings() {
        return engine.manifest.format() == Edition.NEWEST || older.isEmpty()
                ? List.of()
                : List.of(new Warning(
                        "upgrade",
                        "UpgradeUnfinished",
                        "the site stays at format %d and prunes nothing, because of %s"
                                .formatted(engine.manifest.format(), String.join(", ", older)),
                        "upgrade those nodes, or stop them"));
    }

    /** A node of the first release has no such offer. */
    private Optional<NodeReport> ask(String node) {
        return Futures.await(engine.ask(node, OFFER, new byte[0], PATIENCE)
                .thenApply(report -> Optional.of((NodeReport) REPORTS.decodeUntrusted(report, 0)))
                .exceptionally(silent -> Optional.empty())
                .completeOnTimeout(Optional.empty(), PATIENCE.toMillis(), TimeUnit.MILLISECONDS));
    }
}
