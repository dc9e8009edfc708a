package io.waybill.eventlog.runtime;

import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.Threads;
import io.waybill.eventlog.core.Formats;
import io.waybill.eventlog.core.Topics;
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

/** A site's events and chunks, as a process that is no node sees them. Every method blocks. */
public final class Archive implements AutoCloseable {
    /** The longest time for which a prune can tell that a chunk was in use. */
    public static final Duration MAX_GRACE = Duration.ofDays(7);

    /** What a backup holds. The problems name the chunks that it lacks because the site could not give them. */
    public record Contents(long events, long chunks, long bytes, List<String> problems) {}

    /** What a prune removed. */
    public record Freed(long events, long chunks, long chunkBytes) {}

    final Log log;
    final SchemaRegistry registry;
    final Manifest manifest;
    final Path scratch;
    final Horizons horizons;
    final ChunkLog chunks;
    final List<Chronicle> chronicles = new ArrayList<>();

    private final ExecutorService threads = Executors.newCachedThreadPool(Threads.named("archive"));

    /** Takes the rulebooks of all the site's services, and an empty folder for its work. */
    public Archive(Log log, SchemaRegistry registry, Manifest manifest, List<Rulebook> rulebooks, Path scratch) {
        this.log = log;
        this.registry = registry;
        this.manifest = manifest;
        this.scratch = scratch;
        Set<String> unknown = new TreeSet<>(manifest.eventTopics());
        rulebooks.forEach(rules -> unknown.remove(new Topics(rules.name()).events()));
        if (!unknown.isEmpty()) {
            throw new Fault("the site has " + unknown + ", whose events this Waybill does not know; upgrade it");
        }
        manifest.provide(TopicPlan.shared());
        horizons = new Horizons(log, registry);
        chunks = new ChunkLog(log, registry, horizons, scratch.resolve("chunks"), threads, () -> {});
        for (Rulebook rules : rulebooks) {
            Formats formats = new Formats(rules, registry);
            IntStream.range(0, manifest.partitions())
                    .forEach(partition -> chronicles.add(new Chronicle(this, rules, formats, partition)));
        }
    }

    /** Copies all that was acknowledged before this call into a new or empty folder. The nodes keep serving. */
    public Contents backUp(Path folder) throws IOException {
        return new Backup(this, folder).write();
    }

    /** Fills a site that {@link Manifest#foundFrom} has just founded, and opens it for nodes. */
    public Contents restore(BackupFolder backup, int maxInboxBytes) {
        return new Restore(this, backup).run(maxInboxBytes);
    }

    /**
     * Replaces the events before a time with baselines, and frees the chunks from before it that nothing needs.
     *
     * @param grace a chunk that a caller stored or asked about within this time is kept, since its call may be under way
     */
    public Freed prune(Instant before, Duration grace) throws IOException {
        return new Prune(this, before, grace).run();
    }

    @Override
    public void close() {
        Threads.stop(threads);
        chunks.close();
        horizons.close();
    }
}
