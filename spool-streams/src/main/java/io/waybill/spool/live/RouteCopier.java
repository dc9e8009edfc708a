package io.waybill.spool.live;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.spool.CopyRoute;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.QueueCopies;
import io.waybill.avro.spool.ReadRoute;
import io.waybill.avro.spool.RoutePage;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.sites.SiteNames;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Copies a route's next messages to the outbox for its destination, except those that would loop or have made too many hops. */
public final class RouteCopier implements Worker.Effect<CopyRoute> {
    private static final Logger LOG = LoggerFactory.getLogger(RouteCopier.class);

    private final Supplier<Service> service;
    private final SiteNames sites;
    private final OutboxRestorePoints restorePoints;

    public RouteCopier(Supplier<Service> service, SiteNames sites, OutboxRestorePoints restorePoints) {
        this.service = service;
        this.sites = sites;
        this.restorePoints = restorePoints;
    }

    @Override
    public CompletableFuture<SpecificRecord> perform(String spool, CopyRoute task) {
        return service.get()
                .read(spool, new ReadRoute(task.getGroup()), RoutePage.class)
                .thenCompose(page -> {
                    page.getThen().setLost((int) page.getCopies().getMessages().stream()
                            .filter(stored -> viaOf(stored).size() >= MessageLabels.MAX_HOPS)
                            .count());
                    return queue(page.getCopies()).thenApply(queued -> page.getThen());
                });
    }

    private CompletableFuture<?> queue(QueueCopies page) {
        Destination to = page.getTo();
        String here = sites.own() + ":" + page.getSource();
        String there = (to.getSite().equals(SiteNames.LOCAL) ? sites.own() : to.getSite()) + ":" + to.getSpool();
        page.setMessages(page.getMessages().stream()
                .filter(stored -> shouldCopy(stored, here, there))
                .map(stored -> {
                    stored.getMessage().setVia(Lists.plus(viaOf(stored), here));
                    return stored;
                })
                .toList());
        return page.getMessages().isEmpty()
                ? completedFuture(null)
                : restorePoints
                        .lastSeq(to.getSite())
                        .thenCompose(noted -> service.get().report(Call.NODE, Call.of(to.getSite(), page)))
                        .thenApply(answer -> new QueryResult(0, answer).as(Done.class));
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
