package io.waybill.pkg;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.runAsync;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.waybill.avro.Tree;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.History;
import io.waybill.avro.pkg.Order;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Shipped;
import io.waybill.avro.pkg.Version;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.RightsHolder;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.ChunkRights;
import io.waybill.eventlog.host.ChunkStore;
import io.waybill.eventlog.host.Host;
import io.waybill.pkg.live.PackageRights;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/** Limits a caller with restricted rights to the chunks of the package versions that it may read. */
public final class PackageChunks {

    private final PackageService packages;
    private final ChunkRights rights;
    private final Executor blocking;

    /** For each package, the version up to which its chunks have been registered with {@link ChunkRights}. */
    private final Cache<String, Version> claimed =
            Caffeine.newBuilder().maximumSize(10_000).executor(Runnable::run).build();

    /** The latest orders given to replicas. The content that they name may not be in any package's history yet. */
    private final Cache<Order, Boolean> ordered =
            Caffeine.newBuilder().maximumSize(1000).executor(Runnable::run).build();

    public PackageChunks(PackageService packages, Host host) {
        this.packages = packages;
        rights = host.chunkRights();
        blocking = host.blockingExecutor();
    }

    /** Returns the chunk store as the bearer may use it. Calls to that store block. */
    public ChunkStore of(Bearer bearer) {
        return rights.limitedTo(bearer, this::claimOrdered, () -> claimReadable(bearer));
    }

    /** Notes the orders that a replica with restricted rights is given, so that it may fetch their content. */
    public Orders noteOrders(Bearer bearer, Orders orders) {
        if (ChunkRights.isLimited(bearer)) {
            orders.getOrders().stream()
                    .filter(order -> order.getContent() != null)
                    .forEach(order -> ordered.put(order, true));
        }
        return orders;
    }

    /** Fails unless the bearer has stored all of the tree, or may read it already. */
    public CompletableFuture<?> permit(Bearer bearer, Tree tree) {
        return ChunkRights.isLimited(bearer)
                ? runAsync(() -> rights.requireWithin(of(bearer), tree), blocking)
                : completedFuture(null);
    }

    private void claimOrdered() {
        ordered.asMap().keySet().forEach(order -> {
            rights.claim(PackageRights.SERVICE, order.getName(), order.getContent());
            ordered.invalidate(order);
        });
    }

    /** Claims the chunks of all the versions that somebody may read, and blocks. */
    void claimReadable(RightsHolder reader) {
        if (reader.may(RequiredRight.somewhere(Right.READ, PackageRights.SERVICE))) {
            packages.forEachEntry(page -> page.stream()
                    .filter(entry -> reader.may(PackageRights.toRead(entry.getName())))
                    .forEach(this::claim));
        }
    }

    private void claim(EntryInfo entry) {
        String name = entry.getName();
        Version current = new Version(entry.getInstance(), entry.getCurVN());
        Version known = claimed.getIfPresent(name);
        if (entry.getContent() == null || current.equals(known)) {
            return;
        }
        rights.claim(PackageRights.SERVICE, name, entry.getContent());
        Integer after = known != null && known.getInstance() == entry.getInstance() ? known.getNumber() : 0;
        while (after != null) {
            History page = Futures.await(packages.history(name, after));
            page.getVersions().stream()
                    .map(Shipped::getContent)
                    .filter(Objects::nonNull)
                    .forEach(tree -> rights.claim(PackageRights.SERVICE, name, tree));
            after = page.getNext();
        }
        claimed.put(name, current);
    }
}
