package io.waybill.eventlog.sites;

import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.site.ApplyRights;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.RecordRightsApplied;
import io.waybill.avro.site.RightsNotice;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.sites.rules.roster.Who;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/**
 * Brings the streams into line with a change of rights. It withdraws what a site may no longer receive, has the services
 * send what the site now may, and tells the site to try again what was refused. Every step may be repeated.
 */
final class RightsApplier implements Worker.Effect<ApplyRights> {
    /** The notice is urgent, because an urgent message may be waiting for it while the day's budget is spent. */
    private static final LaneId NOTICES = new LaneId(SiteRulebook.NAME, "rights", Priority.URGENT);

    private final Host host;
    private final Supplier<SiteService> sites;
    private final List<Consumer<List<SiteRights>>> listeners = new CopyOnWriteArrayList<>();
    private final ConcurrencyLimiter runs = new ConcurrencyLimiter(1);

    RightsApplier(Host host, Supplier<SiteService> sites) {
        this.host = host;
        this.sites = sites;
    }

    void addListener(Consumer<List<SiteRights>> listener) {
        listeners.add(listener);
    }

    @Override
    public CompletableFuture<SpecificRecord> perform(String key, ApplyRights task) {
        return runs.submit(() -> supplyAsync(() -> apply(task), host.blockingExecutor()));
    }

    private SpecificRecord apply(ApplyRights task) {
        Roster roster = sites.get().roster();
        host.await(roster.refresh());
        List<String> affected = roster.sitesOf(task.getWho());
        if (task.getPrivileges().isEmpty()) {
            affected.forEach(this::withdrawDenied);
        }
        List<Privilege> gained = Stream.concat(
                        task.getPrivileges().stream(),
                        task.getTags().stream().flatMap(tag -> roster.entry(Who.ofTag(tag)).getAllowed().stream()))
                .toList();
        announce(affected);
        if (!gained.isEmpty() && !affected.isEmpty()) {
            List<SiteRights> gains =
                    affected.stream().map(site -> SiteRights.only(site, gained)).toList();
            listeners.forEach(listener -> listener.accept(gains));
        }
        return new RecordRightsApplied(task.getRevision());
    }

    private void withdrawDenied(String site) {
        SiteGuard guard = sites.get().guard();
        sites.get()
                .log()
                .allLanes(site)
                .filter(lane -> lane.getHead() != null && !guard.mayReceive(site, lane.getId()))
                .forEach(lane -> host.await(guard.withdrawIfDenied(site, lane.getId(), lane.getLastNumber())));
    }

    private void announce(List<String> affected) {
        Item notice = Item.newBuilder()
                .setBody(new RightsNotice())
                .setWeight(1)
                .setReplaces("rights")
                .build();
        host.await(sites.get().sendToEach(affected, NOTICES, List.of(notice), null));
    }
}
