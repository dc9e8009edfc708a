package io.waybill.eventlog.engine.write;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Timer;
import io.waybill.avro.Refusal;
import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.eventlog.engine.kafka.TopicTrimmer;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.host.Worker;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.avro.specific.SpecificRecord;

/** Holds what the write path and the read path of one service share on one node. */
public final class ServiceResources {
    public final ServiceTopics topics;
    public final ServiceCodec formats;
    public final CommandSubmitter submitter;
    public final TopicTrimmer trimmer;

    /** Holds the partitions that this node owns now, by their numbers. */
    public final Map<Integer, LivePartition> partitions = new ConcurrentHashMap<>();

    final CommandGapCheck gaps;

    private final NodeResources node;
    private final Rulebook rules;
    private final List<Worker<?>> workers;
    private final Counter commands;
    private final Counter unanswered;
    private final Timer latency;

    public ServiceResources(NodeResources node, Rulebook rules, List<Worker<?>> workers) {
        this.node = node;
        this.rules = rules;
        this.workers = workers;
        topics = new ServiceTopics(rules.name());
        node.manifest.ensureTopics(topicsOf(node, rules));
        formats = new ServiceCodec(rules, node.registry);
        commands = node.settings.meters().counter("waybill.commands", "service", rules.name());
        unanswered = node.meters().counter("waybill.unanswered", "service", rules.name());
        latency = Timer.builder("waybill.answer")
                .tag("service", rules.name())
                .serviceLevelObjectives(
                        Duration.ofMillis(1),
                        Duration.ofMillis(10),
                        Duration.ofMillis(100),
                        Duration.ofSeconds(1),
                        Duration.ofSeconds(10))
                .register(node.meters());
        submitter = new CommandSubmitter(node, rules, formats);
        gaps = new CommandGapCheck(new GapSearch(node, topics, formats));
        trimmer = new TopicTrimmer(node.log, node.timers(), topics.application(), topics.commands());
    }

    public static List<TopicPlan> topicsOf(NodeResources node, Rulebook rules) {
        return TopicPlan.ofService(
                new ServiceTopics(rules.name()), node.manifest.partitions(), node.settings.maxInboxBytes());
    }

    public Rulebook rules() {
        return rules;
    }

    /** Logs calls that have been admitted, and completes with their answers. A full disk refuses those that need space. */
    public CompletableFuture<List<SpecificRecord>> report(String principal, List<Call> calls) {
        Optional<Refusal> full = node.disk.objection(() -> calls.stream()
                .map(Call::command)
                .filter(command -> !(command instanceof Refusal))
                .map(rules::roomFor)
                .min(Comparator.naturalOrder())
                .orElse(Rulebook.Room.FREE_SPACE));
        commands.increment(calls.size());
        Timer.Sample sample = Timer.start(node.meters());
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

    /** Has a worker do a task, and completes with the command that reports it. */
    CompletableFuture<SpecificRecord> perform(String key, SpecificRecord task) {
        return Worker.perform(workers, key, task);
    }
}
