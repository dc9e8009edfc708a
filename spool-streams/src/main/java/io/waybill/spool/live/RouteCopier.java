package io.waybill.spool.live;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.site.SourceNumbers;
import io.waybill.avro.spool.CopyRoute;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadRoute;
import io.waybill.avro.spool.RouteCopies;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.sites.SiteService;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Copies a route's next messages to the stream to its destination, except those that would loop, have made too many hops, or are
 * for a retired site. The stream keeps a mark for each route, which outlives it. So a copy is queued once, and a new route repeats
 * nothing.
 */
public final class RouteCopier implements Worker.Effect<CopyRoute> {
    private static final Logger LOG = LoggerFactory.getLogger(RouteCopier.class);

    private final Supplier<Service> service;
    private final SiteService sites;
    private final OutboxUpgrade upgrade;

    public RouteCopier(Supplier<Service> service, SiteService sites, OutboxUpgrade upgrade) {
        this.service = service;
        this.sites = sites;
        this.upgrade = upgrade;
    }

    @Override
    public CompletableFuture<SpecificRecord> perform(String spool, CopyRoute task) {
        upgrade.requireDone();
        return service.get()
                .read(spool, new ReadRoute(task.getGroup()), RouteCopies.class)
                .thenCompose(page -> {
                    if (sites.roster().isRetired(page.getTo().getSite())) {
                        page.getThen().setLost(page.getMessages().size());
                        return completedFuture(page.getThen());
                    }
                    page.getThen().setLost((int) page.getMessages().stream()
                            .filter(stored -> viaOf(stored).size() >= MessageLabels.MAX_HOPS)
                            .count());
                    return queue(spool, page).thenApply(queued -> page.getThen());
                });
    }

    private CompletableFuture<?> queue(String spool, RouteCopies page) {
        Destination to = page.getTo();
        String own = sites.names().own();
        String here = own + ":" + spool;
        String there = (to.getSite().equals(SiteNames.LOCAL) ? own : to.getSite()) + ":" + to.getSpool();
        List<Held> copies = page.getMessages().stream()
                .filter(stored -> shouldCopy(stored, here, there))
                .toList();
        copies.forEach(stored -> stored.getMessage().setVia(Lists.plus(viaOf(stored), here)));
        return copies.isEmpty()
                ? completedFuture(null)
                : sites.send(
                        to.getSite(),
                        MessageItems.laneOf(to.getSpool(), to.getPriority()),
                        copies.stream()
                                .map(stored -> MessageItems.itemOf(stored.getMessage(), stored.getTime(), null))
                                .toList(),
                        new SourceNumbers(
                                spool,
                                page.getLife(),
                                copies.stream().map(Held::getSeq).toList()));
    }

    private static boolean shouldCopy(Held stored, String here, String there) {
        List<String> via = viaOf(stored);
        if (via.size() >= MessageLabels.MAX_HOPS) {
            LOG.warn(
                    "Message {} of {} has passed {} routes, and is not copied to {}",
                    stored.getSeq(),
                    here,
                    via.size(),
                    there);
        }
        return via.size() < MessageLabels.MAX_HOPS && !via.contains(there);
    }

    private static List<String> viaOf(Held stored) {
        return requireNonNullElse(stored.getMessage().getVia(), List.of());
    }
}
