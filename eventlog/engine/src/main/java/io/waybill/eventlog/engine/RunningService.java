package io.waybill.eventlog.engine;

import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.ShowProgress;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.engine.history.StateRebuilder;
import io.waybill.eventlog.engine.read.LogAudit;
import io.waybill.eventlog.engine.read.QueryRunner;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.engine.write.CommandSubmitter;
import io.waybill.eventlog.engine.write.InboxRelay;
import io.waybill.eventlog.engine.write.LivePartition;
import io.waybill.eventlog.engine.write.ServiceResources;
import io.waybill.eventlog.engine.write.ServiceStreams;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.Audit;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.CallAdmitter;
import io.waybill.eventlog.host.RepeatedQuery;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Worker;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeoutException;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.common.KafkaException;

/** Implements {@link Service} for one rulebook on one node, by joining the write path, the queries and the audit. */
final class RunningService implements Service, AutoCloseable {
    final ServiceResources resources;
    final ServiceStreams streams;

    private final NodeResources node;
    private final CallsInFlight inFlight;
    private final Rulebook rules;
    private final CallAdmitter admitter;
    private final QueryRunner reads;
    private final LogAudit audit;
    private final InboxRelay relay;
    private final Map<Integer, LivePartition> partitions;
    private final int partitionCount;

    RunningService(
            NodeResources node, CallsInFlight inFlight, Rulebook rules, Admission admission, List<Worker<?>> workers) {
        this.node = node;
        this.inFlight = inFlight;
        this.rules = rules;
        admitter = new CallAdmitter(rules, admission);
        partitionCount = node.manifest.partitions();
        resources = new ServiceResources(node, rules, workers);
        partitions = resources.partitions;
        streams = new ServiceStreams(node, resources);
        StateRebuilder rebuilder = new StateRebuilder(node, resources);
        reads = new QueryRunner(node, resources, streams, rebuilder);
        audit = new LogAudit(node, resources, reads, rebuilder);
        relay = new InboxRelay(node, this);
        gauge("waybill.partitions.owned", partitions::size);
        gauge("waybill.partitions.standby", streams::standbys);
        gauge("waybill.nodes", () -> otherNodes().size() + 1);
    }

    private void gauge(String name, Supplier<Number> value) {
        node.gauge(name, value, "service", rules.name());
    }

    void start() {
        streams.start();
        resources.trimmer.start();
    }

    void openInbox() {
        relay.start();
    }

    /** Describes what an incomplete start is waiting for. */
    String delay() {
        if (streams.isRunning()) {
            return rules.name()
                    + " is catching up with its commands, or waits for another node to answer at its http.host";
        }
        return rules.name() + " is joining its group or restoring its state, with " + partitions.size()
                + " partitions open";
    }

    CompletableFuture<?> ready() {
        return CompletableFuture.runAsync(
                () -> {
                    while (!(resources.submitter.isReady() && streams.isRunning() && isCaughtUp())) {
                        Futures.await(Futures.delay(Duration.ofMillis(20)));
                    }
                    streams.ensureWitnesses();
                },
                node.blocking);
    }

    private boolean isCaughtUp() {
        try {
            Futures.await(Futures.all(IntStream.range(0, partitionCount)
                            .mapToObj(partition -> reads.fresh(partition, "", new ShowProgress()))
                            .toList()))
                    .forEach(reading -> node.clock.recall(reading.as(Progress.class)));
            return true;
        } catch (RefusedException | KafkaException notYet) {
            return false;
        }
    }

    @Override
    public Rulebook rules() {
        return rules;
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> submit(String principal, List<Call> calls) {
        return inFlight.track(admitter.submit(this, principal, calls));
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> submit(Bearer bearer, List<Call> calls) {
        return inFlight.track(admitter.submit(this, bearer, calls));
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> report(String principal, List<Call> calls) {
        return resources.report(principal, calls);
    }

    @Override
    public CompletableFuture<QueryResult> read(String key, SpecificRecord query) {
        return Futures.attempt(() -> {
            String name = Names.checkKey(key);
            return reads.fresh(CommandSubmitter.partitionOf(name, partitionCount), name, query);
        });
    }

    @Override
    public CompletableFuture<QueryResult> readAfter(
            String key, QueryResult earlier, Duration wait, SpecificRecord query) {
        return Futures.attempt(() -> {
            String name = Names.checkKey(key);
            if (isLeftBehind()) {
                throw Problem.UNAVAILABLE.exception("this node reaches no broker; try another");
            }
            return reads.from(
                    CommandSubmitter.partitionOf(name, partitionCount), name, earlier.position(), wait, query);
        });
    }

    @Override
    public CompletableFuture<List<QueryResult>> readAll(SpecificRecord query) {
        return Futures.all(IntStream.range(0, partitionCount)
                .mapToObj(partition -> reads.fresh(partition, "", query))
                .toList());
    }

    @Override
    public <R extends SpecificRecord> CompletableFuture<R> readUntil(
            String key, SpecificRecord query, Class<R> type, Predicate<R> settled, Duration wait) {
        return new RepeatedQuery<>(this, node.timers(), key, query, type, settled).start(wait);
    }

    @Override
    public boolean owns(String key) {
        return partitions.containsKey(CommandSubmitter.partitionOf(key, partitionCount)) && !isLeftBehind();
    }

    /** A node that reaches no broker cannot learn that the others have taken its partitions, so it assumes that they have. */
    private boolean isLeftBehind() {
        return node.log.isCutOff()
                && node.streamsAdmin.isCutOff()
                && !otherNodes().isEmpty();
    }

    @Override
    public Optional<String> otherOwner(String key) {
        return owns(key) ? Optional.empty() : streams.otherOwner(CommandSubmitter.partitionOf(key, partitionCount));
    }

    @Override
    public List<String> otherNodes() {
        return streams.otherNodes(any -> true);
    }

    @Override
    public Audit audit() {
        return audit;
    }

    CompletableFuture<byte[]> serve(byte[] request) {
        return Futures.attempt(() -> reads.serve(request)).exceptionally(failure -> {
            Throwable cause = Futures.unwrap(failure);
            throw cause instanceof LivePartition.MovedException || cause instanceof TimeoutException
                    ? Problem.UNAVAILABLE.exception("its partition is moving or being restored")
                    : new CompletionException(cause);
        });
    }

    @Override
    public void close() {
        relay.close();
        audit.close();
        streams.close();
    }
}
