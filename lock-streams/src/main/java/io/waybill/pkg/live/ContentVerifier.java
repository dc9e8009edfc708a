package io.waybill.pkg.live;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Tree;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.PruneSafeUpload;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.trees.ManifestReader;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/** Verifies that the site has all chunks of a package's tree, and that the tree is valid, before any event names it. */
public final class ContentVerifier {
    /** A result is cached for well under the minute for which a prune spares the chunks that a check has asked about. */
    private static final Duration CACHE_TIME = Duration.ofSeconds(20);

    private final ChunkRepository repository;
    private final Executor blocking;
    private final LongSupplier nanos;
    /** Limits concurrent checks, because each holds a few batches of chunks in memory. */
    private final ConcurrencyLimiter checks = new ConcurrencyLimiter(2);

    private final Cache<Tree, Boolean> verified;

    public ContentVerifier(Host host) {
        this(new SiteChunkRepository(host.chunks()), host.blockingExecutor(), host.timers()::nanos);
    }

    ContentVerifier(ChunkRepository repository, Executor blocking, LongSupplier nanos) {
        this.repository = repository;
        this.blocking = blocking;
        this.nanos = nanos;
        verified = Caffeine.newBuilder()
                .maximumSize(256)
                .ticker(nanos::getAsLong)
                .expireAfterWrite(CACHE_TIME)
                .executor(Runnable::run)
                .build();
    }

    public CompletableFuture<?> check(Tree tree) {
        return checks.submit(() -> verify(tree));
    }

    private CompletableFuture<Void> verify(Tree tree) {
        if (verified.getIfPresent(tree) != null) {
            return completedFuture(null);
        }
        return runAsync(
                () -> {
                    PruneSafeUpload.run(nanos, () -> walk(tree));
                    verified.put(tree, true);
                },
                blocking);
    }

    private void walk(Tree tree) {
        Consumer<List<ChunkRef>> ensure = chunks -> Blobs.requirePresent(chunks, repository);
        Blobs.forEachBatch(List.of(tree.getManifest()), repository, ensure);
        ManifestReader.verify(tree, ManifestReader.open(tree, repository), entry -> {});
        if (tree.getManifest().getSize() == 0) {
            throw Problem.BAD_PARAMETER.exception(
                    "the content is empty, and only a package's first and last versions are; remove it instead");
        }
        Blobs.forEachBatch(
                () -> new ManifestReader(ManifestReader.open(tree, repository))
                        .contents()
                        .iterator(),
                repository,
                ensure);
    }
}
