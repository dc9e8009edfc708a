package io.waybill.pkg;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Tree;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Turnstile;
import io.waybill.eventlog.runtime.Engine;
import io.waybill.eventlog.sites.Sites;
import io.waybill.eventlog.trees.Blobs;
import io.waybill.eventlog.trees.Depot;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.eventlog.trees.SiteDepot;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;

/** Makes sure that the site has all of a tree, and that the tree is sound, before any event names it. */
final class Contents {
    private final Depot depot;
    private final Executor blocking;
    /** Each check holds a manifest in memory. */
    private final Turnstile checks = new Turnstile(2);

    private final Cache<Tree, Boolean> whole = Caffeine.newBuilder()
            .maximumSize(256)
            .expireAfterWrite(Duration.ofMinutes(10))
            .executor(Runnable::run)
            .build();

    Contents(Engine engine) {
        depot = new SiteDepot(engine.chunks());
        blocking = engine.blockingExecutor();
    }

    CompletableFuture<?> check(Tree tree) {
        return checks.pass(() -> gather(tree, chunks -> Blobs.requirePresent(chunks, depot)));
    }

    /** Copies what is missing from another site. */
    CompletableFuture<?> pull(Tree tree, Sites sites, String from) {
        return gather(tree, chunks -> Futures.await(sites.pull(from, chunks)));
    }

    private CompletableFuture<Void> gather(Tree tree, Consumer<List<ChunkRef>> ensure) {
        if (whole.getIfPresent(tree) != null) {
            return completedFuture(null);
        }
        return runAsync(
                () -> {
                    Blobs.forEachBatch(List.of(tree.getManifest()), depot, ensure);
                    Manifest manifest = Manifest.read(tree, depot);
                    if (manifest.entries().isEmpty()) {
                        throw Problem.BAD_PARAMETER.exception(
                                "the content is empty, and only a package's first and last versions are; remove it instead");
                    }
                    Blobs.forEachBatch(manifest.contents(), depot, ensure);
                    whole.put(tree, true);
                },
                blocking);
    }
}
