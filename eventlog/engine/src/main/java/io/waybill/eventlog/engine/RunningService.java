package io.waybill.eventlog.engine;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Timer;
import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.ShowProgress;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.access.Bearer;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.Formats;
import io.waybill.eventlog.decide.Topics;
import io.waybill.eventlog.engine.history.LogAudit;
import io.waybill.eventlog.engine.kafka.Trimmer;
import io.waybill.eventlog.engine.read.LivePartition;
import io.waybill.eventlog.engine.read.Reads;
import io.waybill.eventlog.engine.write.DecidingProcessor;
import io.waybill.eventlog.engine.write.GapSearch;
import io.waybill.eventlog.engine.write.Gaps;
import io.waybill.eventlog.engine.write.InboxRelay;
import io.waybill.eventlog.engine.write.ServiceStreams;
import io.waybill.eventlog.engine.write.Submitter;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.Audit;
import io.waybill.eventlog.host.Intake;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Warning;
import io.waybill.eventlog.host.Watch;
import io.waybill.eventlog.host.Worker;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeoutException;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.common.KafkaException;

/** The parts of one service on one node, put together. */
public final class RunningService implements Service, AutoCloseable {

    public final Topics topics;
    public final Formats formats;
    /** Those that this node owns now. */
    public final Map<Integer, LivePartition> partitions = new ConcurrentHashMap<>();

    public final Reads reads;
    public final Submitter submitter;
    public final LogAudit audit;
    public final ServiceStreams streams;
    public final Trimmer trimmer;
    public final Gaps gaps;

    /** What runs beside each of the partitions that this node owns. */
    public final Set<DecidingProcessor> processors = ConcurrentHashMap.newKeySet();

    private final Engine engine;
    private final Rulebook rules;
    private final List<Worker<?>> workers;
    private final Intake intake;

    private final InboxRelay relay;
    private final Counter commands;
    private final Counter unanswered;
    private final Timer latency;
    private final int partitionCount;

    RunningService(Engine engine, Rulebook rules, Admission admission, List<Worker<?>> workers) {
        this.engine = engine;
        this.rules = rules;

        this.workers = workers;
        intake = new Intake(rules, admission);
        topics = new Topics(rules.name());
        partitionCount = engine.manifest.partitions();
        engine.manifest.provide(engine.topicsOf(rules));
        formats = new Formats(rules, engine.registry);
        commands = engine.settings.meters().counter("waybill.commands", "service", rules.name());
        unanswered = engine.meters().counter("waybill.unanswered", "service", rules.name());
        latency = Timer.builder("waybill.answer")
                .tag("service", rules.name())
                .serviceLevelObjectives(
                        Duration.ofMillis(1),
                        Duration.ofMillis(10),
                        Duration.ofMillis(100),
                        Duration.ofSeconds(1),
                        Duration.ofSeconds(10))
                .register(engine.meters());
        submitter = new Submitter(engine, rules, formats);
        gaps = new Gaps(new GapSearch(engine, this));
        reads = new Reads(engine, this);
        audit = new LogAudit(engine, this);
        trimmer = new Trimmer(engine, topics.application(), topics.commands());
        streams = new ServiceStreams(engine, this);
        relay = new InboxRelay(engine, this);
        gauge("waybill.partitions.owned", partitions::size);
        gauge("waybill.partitions.standby", streams::standbys);
        gauge("waybill.nodes", () -> otherNodes().size() + 1);
    }

    private void gauge(String name, Supplier<Number> value) {
        engine.gauge(name, value, "service", rules.name());
    }

    void start() {
        streams.start();
        trimmer.start();
    }

    void openInbox() {
        relay.start();
    }

    /** What a start that is not complete waits for. */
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
                    while (!(submitter.isReady() && streams.isRunning() && isCaughtUp())) {
                        Futures.await(Futures.delay(Duration.ofMillis(20)));
                    }
                    processors.forEach(DecidingProcessor::ensureWitness);
                },
                engine.blocking);
    }

    private boolean isCaughtUp() {
        try {
            Futures.await(Futures.all(IntStream.range(0, partitionCount)
                            .mapToObj(partition -> reads.fresh(partition, "", new ShowProgress()))
                            .toList()))
                    .forEach(reading -> engine.clock.recall(reading.as(Progress.class)));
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
        return engine.track(intake.submit(this, principal, calls));
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> submit(Bearer bearer, List<Call> calls) {
        return engine.track(intake.submit(this, bearer, calls));
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> report(String principal, List<Call> calls) {
        Optional<Refusal> full = engine.disk.objection(() -> calls.stream()
                .map(Call::command)
                .filter(command -> !(command instanceof Refusal))
                .map(rules::roomFor)
                .min(Comparator.naturalOrder())
                .orElse(Rulebook.Room.FREE_SPACE));
        commands.increment(calls.size());
        Timer.Sample sample = Timer.start(engine.meters());
        return submitter
                .submit(
                        principal,
                        full.isEmpty()
                                ? calls
                                : calls.stream()
                                        .map(call -> call.command() instanceof Refusal ? call : call.with(full.get()))
                                        .toList())
                .thenApply(answers -> {
                    sample.stop(latency);
                    for (SpecificRecord answer : answers) {
                        if (answer instanceof Refusal refusal && refusal.getKind() == RefusalKind.UNAVAILABLE) {
                            unanswered.increment();
                        }
                    }
                    return answers;
                });
    }

    @Override
    public CompletableFuture<Reading> read(String key, SpecificRecord query) {
        return Futures.attempt(() -> {
            String name = Names.checkKey(key);
            return reads.fresh(Submitter.partitionOf(name, partitionCount), name, query);
        });
    }

    @Override
    public CompletableFuture<Reading> readAfter(String key, Reading earlier, Duration wait, SpecificRecord query) {
        return Futures.attempt(() -> {
            String name = Names.checkKey(key);
            if (isLeftBehind()) {
                throw Problem.UNAVAILABLE.exception("this node reaches no broker; try another");
            }
            return reads.from(Submitter.partitionOf(name, partitionCount), name, earlier.position(), wait, query);
        });
    }

    @Override
    public CompletableFuture<List<Reading>> readAll(SpecificRecord query) {
        return Futures.all(IntStream.range(0, partitionCount)
                .mapToObj(partition -> reads.fresh(partition, "", query))
                .toList());
    }

    @Override
    public <R extends SpecificRecord> CompletableFuture<R> readUntil(
            String key, SpecificRecord query, Class<R> type, Predicate<R> settled, Duration wait) {
        return new Watch<>(this, engine.timers(), key, query, type, settled).start(wait);
    }

    @Override
    public boolean owns(String key) {
        return partitions.containsKey(Submitter.partitionOf(key, partitionCount)) && !isLeftBehind();
    }

    /** A node that reaches no broker cannot learn that the others have taken its partitions, so it assumes that they have. */
    private boolean isLeftBehind() {
        return engine.log.isCutOff()
                && engine.streamsAdmin.isCutOff()
                && !otherNodes().isEmpty();
    }

    @Override
    public Optional<String> otherOwner(String key) {
        return owns(key) ? Optional.empty() : streams.otherOwner(Submitter.partitionOf(key, partitionCount));
    }

    @Override
    public List<String> otherNodes() {
        return streams.otherNodes(any -> true);
    }

    @Override
    public Audit audit() {
        return audit;
    }

    List<Warning> warnings() {
        return processors.stream()
                .flatMap(processor -> processor.warnings().stream())
                .toList();
    }

    /** It blocks. */
    void flush() {
        processors.forEach(DecidingProcessor::flush);
    }

    /** Completes with the command that a task leads to. */
    public CompletableFuture<SpecificRecord> perform(String key, SpecificRecord task) {
        return Worker.perform(workers, key, task);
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
