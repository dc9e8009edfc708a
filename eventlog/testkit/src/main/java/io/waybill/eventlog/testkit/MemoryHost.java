package io.waybill.eventlog.testkit;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Lineage;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.trees.ChunkClaims;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/**
 * Simulates a site of one node in memory, for tests of live code. Its services run their real rules, and everything
 * happens on the test's thread, as the test lets time pass. Work that blocks runs at once.
 */
public final class MemoryHost implements Host, Timers {
    private final ManualTimers clock;
    private final MemoryChunks chunks;
    private final Map<String, PartitionSandbox> logs;
    private final Map<String, MemoryService> services = new HashMap<>();
    private final Map<String, Function<byte[], CompletableFuture<byte[]>>> offers = new HashMap<>();
    private final Map<String, MemoryHost> neighbours = new HashMap<>();
    private final Map<String, Supplier<Number>> gauges = new HashMap<>();
    private final MemoryLineage lineage;
    private Duration clockError = Duration.ZERO;
    private boolean crashed;

    public MemoryHost(ManualTimers clock) {
        this(clock, "first");
    }

    public MemoryHost(ManualTimers clock, String siteId) {
        this(clock, new MemoryChunks(), new HashMap<>(), new MemoryLineage(siteId));
    }

    private MemoryHost(
            ManualTimers clock, MemoryChunks chunks, Map<String, PartitionSandbox> logs, MemoryLineage lineage) {
        this.clock = clock;
        this.chunks = chunks;
        this.logs = logs;
        this.lineage = lineage;
    }

    /** Ends every timer of this host. Returns the restarted host, which has the same log and chunks, and no service yet. */
    public MemoryHost crash() {
        crashed = true;
        logs.values().forEach(PartitionSandbox::crashAndRecover);
        return new MemoryHost(clock, chunks, logs, lineage).withClockError(clockError);
    }

    /** Returns a host with no service yet, on a copy of this one's disk as it is now. */
    public MemoryHost copy() {
        return copy(lineage.copy(lineage.origin()));
    }

    /** Returns a host as {@link #copy} does, which knows that it was restored from a backup of that time. */
    public MemoryHost restored(Instant backedUp) {
        return copy(lineage.copy(Optional.of(new Lineage.Origin(backedUp, now().truncatedTo(ChronoUnit.MILLIS)))));
    }

    /** Sets this host's clock wrong by so much. */
    public MemoryHost withClockError(Duration error) {
        clockError = error;
        return this;
    }

    private MemoryHost copy(MemoryLineage ofCopy) {
        Map<String, PartitionSandbox> copies = new HashMap<>();
        logs.forEach((name, log) -> copies.put(name, log.copy()));
        return new MemoryHost(clock, chunks.copy(), copies, ofCopy).withClockError(clockError);
    }

    public MemoryService service(Rulebook rules) {
        return requireNonNull(services.get(rules.name()));
    }

    /** Lets this host {@link #ask} another. */
    public void addNeighbour(String address, MemoryHost neighbour) {
        neighbours.put(address, neighbour);
    }

    @Override
    public Service add(Rulebook rules, Admission admission, List<Worker<?>> workers) {
        PartitionSandbox log = logs.computeIfAbsent(rules.name(), absent -> new PartitionSandbox(rules));
        services.put(rules.name(), new MemoryService(this, clock, log, rules, admission, workers));
        return service(rules);
    }

    @Override
    public void registerHandler(String name, Function<byte[], CompletableFuture<byte[]>> handler) {
        offers.put(name, handler);
    }

    @Override
    public CompletableFuture<byte[]> ask(String address, String name, byte[] request, Duration timeout) {
        MemoryHost neighbour = neighbours.get(address);
        return neighbour == null
                ? failedFuture(Problem.UNAVAILABLE.exception("%s does not answer", address))
                : requireNonNull(neighbour.offers.get(name)).apply(request);
    }

    /** Nothing is ever pruned here. */
    @Override
    public void onPrune(Consumer<Instant> forgetter) {}

    @Override
    public MemoryChunks chunks() {
        return chunks;
    }

    @Override
    public ChunkRights chunkRights() {
        return new ChunkClaims(chunks, chunks::claims);
    }

    @Override
    public Lineage lineage() {
        return lineage;
    }

    @Override
    public <T> T await(CompletableFuture<T> future) {
        return clock.await(future);
    }

    @Override
    public String nodeId() {
        return "memory";
    }

    @Override
    public Timers timers() {
        return this;
    }

    @Override
    public Executor blockingExecutor() {
        return Runnable::run;
    }

    @Override
    public Runnable gauge(String name, Supplier<Number> value, String... tags) {
        String series = name + List.of(tags);
        gauges.put(series, value);
        return () -> gauges.remove(series);
    }

    /** Returns the value of each gauge under its name and tags, as in {@code name[tag, value]}. */
    public Map<String, Long> gaugeValues() {
        return gauges.entrySet().stream()
                .collect(Collectors.toMap(
                        Map.Entry::getKey, gauge -> gauge.getValue().get().longValue()));
    }

    @Override
    public Runnable after(Duration delay, Runnable work) {
        return clock.after(delay, () -> {
            if (!crashed) {
                work.run();
            }
        });
    }

    @Override
    public void execute(Runnable work) {
        after(Duration.ZERO, work);
    }

    @Override
    public Instant now() {
        return clock.now().plus(clockError);
    }

    @Override
    public long nanos() {
        return clock.nanos();
    }
}
