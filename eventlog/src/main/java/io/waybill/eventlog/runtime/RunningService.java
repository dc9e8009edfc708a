package io.waybill.eventlog.runtime;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Timer;
import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.engine.ShowProgress;
import io.waybill.eventlog.Admission;
import io.waybill.eventlog.Audit;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.Rulebook.Role;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.Worker;
import io.waybill.eventlog.core.Formats;
import io.waybill.eventlog.core.Topics;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.avro.Schema;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.common.KafkaException;

/** The parts of one service on one node, put together. */
final class RunningService implements Service, AutoCloseable {
    final Topics topics;
    final Formats formats;
    /** Those that this node owns now. */
    final Map<Integer, LivePartition> partitions = new ConcurrentHashMap<>();

    final Reads reads;
    final Submitter submitter;
    final LogAudit audit;
    final ServiceStreams streams;
    final Trimmer trimmer;
    final Gaps gaps = new Gaps();

    private final Engine engine;
    private final Rulebook rules;
    private final Admission admission;
    private final List<Worker<?>> workers;
    private final Set<String> publicCommands;

    private final InboxRelay relay;
    private final Counter commands;
    private final Counter unanswered;
    private final Timer latency;
    private final int partitionCount;

    RunningService(Engine engine, Rulebook rules, Admission admission, List<Worker<?>> workers) {
        this.engine = engine;
        this.rules = rules;
        this.admission = admission;
        this.workers = workers;
        publicCommands =
                rules.schemas(Role.COMMAND).stream().map(Schema::getFullName).collect(Collectors.toSet());
        topics = new Topics(rules.name());
        partitionCount = engine.manifest.partitions();
        engine.manifest.provide(engine.topicsOf(rules));
        formats = new Formats(rules, engine.registry);
        commands = engine.host.meters().counter("waybill.commands", "service", rules.name());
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
        Gauge.builder(name, value).tag("service", rules.name()).register(engine.meters());
    }

    void start() {
        streams.start();
        relay.start();
        trimmer.start();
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
                },
                engine.blocking);
    }

    private boolean isCaughtUp() {
        try {
            Futures.await(Futures.all(IntStream.range(0, partitionCount)
                    .mapToObj(partition -> reads.fresh(partition, "", new ShowProgress()))
                    .toList()));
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
        return engine.track(Futures.all(
                        calls.stream().map(call -> admit(principal, call)).toList())
                .thenCompose(admitted ->
                        report(principal, admitted).thenCompose(answers -> conclude(principal, admitted, answers)))
                .thenApply(answers -> nameRequestIds(calls, answers)));
    }

    private CompletableFuture<List<SpecificRecord>> conclude(
            String principal, List<Call> admitted, List<SpecificRecord> answers) {
        return Futures.all(IntStream.range(0, answers.size())
                .mapToObj(place -> Futures.attempt(
                                () -> admission.conclude(principal, admitted.get(place), answers.get(place)))
                        .exceptionally(RefusedException::refusalOf))
                .toList());
    }

    /** Admission may have changed an id, so the one to repeat is taken from the caller's own call. */
    private static List<SpecificRecord> nameRequestIds(List<Call> calls, List<SpecificRecord> answers) {
        return IntStream.range(0, calls.size())
                .mapToObj(place -> answers.get(place) instanceof Refusal refusal && Problem.OUTCOME_UNKNOWN.is(refusal)
                        ? Problem.OUTCOME_UNKNOWN.refusal(
                                "%s; to learn the outcome, repeat the call with request id %s",
                                refusal.getMessage(), calls.get(place).requestId())
                        : answers.get(place))
                .toList();
    }

    private CompletableFuture<Call> admit(String principal, Call call) {
        return Futures.attempt(() -> {
                    String key = Names.checkKey(call.key());
                    String requestId = Names.check("a request id", call.requestId());
                    if (!publicCommands.contains(call.command().getSchema().getFullName())) {
                        throw Problem.BAD_PARAMETER.exception(
                                "%s takes no command %s",
                                rules.name(), call.command().getSchema().getName());
                    }
                    return admission.admit(principal, new Call(key, requestId, call.command()));
                })
                .exceptionally(failure -> call.with(RefusedException.refusalOf(failure)));
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> report(String principal, List<Call> calls) {
        Optional<Refusal> full = engine.disk.objection();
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

    /** Completes with the command that a task leads to. */
    CompletableFuture<SpecificRecord> perform(String key, SpecificRecord task) {
        return workers.stream()
                .filter(worker -> worker.type().isInstance(task))
                .findFirst()
                .map(worker -> worker.perform(key, task))
                .orElseGet(() -> completedFuture(task));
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
        streams.close();
    }
}
