package io.waybill.eventlog.engine.history;

import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Need;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.access.TokenRulebook;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.decide.Formats;
import io.waybill.eventlog.decide.Topics;
import io.waybill.eventlog.engine.Engine;
import io.waybill.eventlog.engine.chunks.ChunkLog;
import io.waybill.eventlog.engine.chunks.Pins;
import io.waybill.eventlog.engine.kafka.Log;
import io.waybill.eventlog.engine.kafka.TopicPlan;
import io.waybill.eventlog.engine.site.SiteManifest;
import io.waybill.eventlog.host.Service;
import io.waybill.schemas.SchemaRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;

/** A site's events and chunks, read from Kafka alone. Every method blocks. */
public final class Archive implements AutoCloseable {
    /** The longest time for which a prune can tell that a chunk was in use. */
    public static final Duration MAX_GRACE = Duration.ofDays(7);

    /** What a backup holds. The problems name the chunks that it lacks because the site could not give them. */
    public record Contents(long events, long chunks, long bytes, List<String> problems) {}

    /** What a prune removed. */
    public record Freed(long events, long chunks, long chunkBytes) {}

    final Log log;
    final SchemaRegistry registry;
    final SiteManifest manifest;
    final Path scratch;
    final Horizons horizons;
    final ChunkLog chunks;
    final List<PartitionHistory> histories = new ArrayList<>();

    private final Runnable onClose;

    private Archive(
            Log log,
            SchemaRegistry registry,
            SiteManifest manifest,
            List<Rulebook> rulebooks,
            Path scratch,
            Horizons horizons,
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
            Formats formats = new Formats(rules, registry);
            IntStream.range(0, manifest.partitions())
                    .forEach(partition -> histories.add(new PartitionHistory(this, rules, formats, partition)));
        }
    }

    /** For a process that is no node. Takes the rulebooks of all the site's services, and an empty folder for its work. */
    public static Archive open(
            Log log, SchemaRegistry registry, SiteManifest manifest, List<Rulebook> rulebooks, Path scratch) {
        requireKnown(manifest, rulebooks);
        manifest.provide(TopicPlan.shared());
        ExecutorService threads = Executors.newCachedThreadPool(Threads.named("archive"));
        Horizons horizons = new Horizons(log, registry);
        ChunkLog chunks = new ChunkLog(log, registry, horizons, scratch.resolve("chunks"), threads, () -> {});
        return new Archive(log, registry, manifest, rulebooks, scratch, horizons, chunks, () -> {
            Threads.stop(threads);
            chunks.close();
            horizons.close();
        });
    }

    /** One that shares a node's index of chunks. */
    static Archive within(Engine engine) {
        List<Rulebook> rulebooks =
                new ArrayList<>(engine.services().stream().map(Service::rules).toList());
        if (engine.manifest.hasService(Need.TOKENS) && !rulebooks.contains(TokenRulebook.RULES)) {
            rulebooks.add(TokenRulebook.RULES);
        }
        requireKnown(engine.manifest, rulebooks);
        return new Archive(
                engine.log,
                engine.registry,
                engine.manifest,
                rulebooks,
                engine.settings.scratchFolder(),
                engine.horizons,
                engine.chunks,
                () -> {});
    }

    private static void requireKnown(SiteManifest manifest, List<Rulebook> rulebooks) {
        Set<String> unknown = new TreeSet<>(manifest.eventTopics());
        rulebooks.forEach(rules -> unknown.remove(new Topics(rules.name()).events()));
        if (!unknown.isEmpty()) {
            throw new Fault("the site has " + unknown + ", whose events this Waybill does not know; upgrade it");
        }
    }

    /** Copies all that was acknowledged before this call into a new or empty folder. The nodes keep serving. */
    public Contents backUp(Path folder) throws IOException {
        return new Backup(this, folder).write();
    }

    /** Fills a site that {@link SiteManifest#foundFrom} has just founded, and opens it for nodes. */
    public Contents restore(BackupFolder backup, int maxInboxBytes) {
        return new Restore(this, backup).run(maxInboxBytes);
    }

    /**
     * Replaces the events before a time with baselines, and frees the chunks from before it that nothing needs.
     *
     * @param grace a chunk that a caller stored or asked about within this time is kept, since its call may be under way
     */
    public Freed prune(Instant before, Duration grace) throws IOException {
        Freed freed = new Prune(this, Cutoff.at(before, grace, this)).run();
        log.deleteBefore(Pins.PARTITION, Cutoff.firstSince(Instant.now().minus(MAX_GRACE), Pins.PARTITION, log));
        return freed;
    }

    @Override
    public void close() {
        onClose.run();
    }
}
