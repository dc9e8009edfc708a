package io.waybill.eventlog.engine.history;

import io.waybill.eventlog.Fault;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.access.TokenRulebook;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.PruneHorizons;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.schemas.SchemaRegistry;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;

/** Gives a backup, a restore or a prune access to a site's events and chunks, through Kafka alone. Every method blocks. */
public final class SiteHistory implements AutoCloseable {
    final KafkaLog log;
    final SchemaRegistry registry;
    final SiteManifest manifest;
    final Path scratch;
    final PruneHorizons horizons;
    final ChunkLog chunks;
    final List<PartitionHistory> histories = new ArrayList<>();

    private final Runnable onClose;

    private SiteHistory(
            KafkaLog log,
            SchemaRegistry registry,
            SiteManifest manifest,
            List<Rulebook> rulebooks,
            Path scratch,
            PruneHorizons horizons,
            ChunkLog chunks,
            Runnable onClose) {
        this.log = log;
        this.registry = registry;
        this.manifest = manifest;
        this.scratch = scratch;
        this.horizons = horizons;
        this.chunks = chunks;
        this.onClose = onClose;
        for (Rulebook rules : rulebooks) {
            ServiceCodec formats = new ServiceCodec(rules, registry);
            IntStream.range(0, manifest.partitions())
                    .forEach(partition ->
                            histories.add(new PartitionHistory(log, horizons, chunks, rules, formats, partition)));
        }
    }

    /** Opens the history outside a node. Takes the rulebooks of all the site's services, and an empty working folder. */
    public static SiteHistory open(
            KafkaLog log, SchemaRegistry registry, SiteManifest manifest, List<Rulebook> rulebooks, Path scratch) {
        requireKnown(manifest, rulebooks);
        manifest.ensureTopics(TopicPlan.shared());
        ExecutorService threads = Executors.newCachedThreadPool(Threads.named("archive"));
        PruneHorizons horizons = new PruneHorizons(log, registry);
        ChunkLog chunks = new ChunkLog(log, registry, horizons, scratch.resolve("chunks"), threads, () -> {});
        return new SiteHistory(log, registry, manifest, rulebooks, scratch, horizons, chunks, () -> {
            Threads.stop(threads);
            chunks.close();
            horizons.close();
        });
    }

    /** Opens the history inside a node, and shares that node's index of chunks. */
    static SiteHistory within(NodeResources node, List<Rulebook> running) {
        List<Rulebook> rulebooks = new ArrayList<>(running);
        if (node.manifest.hasService(RequiredRight.TOKENS) && !rulebooks.contains(TokenRulebook.RULES)) {
            rulebooks.add(TokenRulebook.RULES);
        }
        requireKnown(node.manifest, rulebooks);
        return new SiteHistory(
                node.log,
                node.registry,
                node.manifest,
                rulebooks,
                node.settings.scratchFolder(),
                node.pruneHorizons,
                node.chunks,
                () -> {});
    }

    private static void requireKnown(SiteManifest manifest, List<Rulebook> rulebooks) {
        Set<String> unknown = new TreeSet<>(manifest.services());
        rulebooks.forEach(rules -> unknown.remove(rules.name()));
        if (!unknown.isEmpty()) {
            throw new Fault(
                    "the site has the services " + unknown + ", whose events this Waybill does not know; upgrade it");
        }
    }

    @Override
    public void close() {
        onClose.run();
    }
}
