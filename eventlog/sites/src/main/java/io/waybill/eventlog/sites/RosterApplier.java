package io.waybill.eventlog.sites;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.Done;
import io.waybill.avro.site.ApplyRights;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LaneState;
import io.waybill.avro.site.ParentNotice;
import io.waybill.avro.site.RecordRightsApplied;
import io.waybill.avro.site.RightsNotice;
import io.waybill.avro.site.RosterChange;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.WithdrawItems;
import io.waybill.avro.site.Withdrawal;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.token.Privilege;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.ConcurrencyLimiter;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.sites.rules.roster.ChildRules;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.eventlog.sites.rules.roster.Who;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/**
 * Brings the streams and the services into line with a change of the roster. It withdraws what a site may no longer receive, has
 * the services send what the site now may, and tells the site what has changed. Every step may be repeated.
 */
final class RosterApplier implements Worker.Effect<ApplyRights> {
    /** Notices are urgent, because an urgent message may be waiting for one while the day's budget is spent. */
    private static final LaneId RIGHTS_NOTICES = new LaneId(SiteRulebook.NAME, "rights", Priority.URGENT);

    private static final LaneId PARENT_NOTICES = new LaneId(SiteRulebook.NAME, "parent", Priority.URGENT);

    private final Host host;
    private final Supplier<SiteService> sites;
    private final List<RosterListener> listeners = new CopyOnWriteArrayList<>();
    private final ConcurrencyLimiter runs = new ConcurrencyLimiter(1);

    /** A retirement does not wait behind the packages that are being sent to many new sites. */
    private final ConcurrencyLimiter retirements = new ConcurrencyLimiter(1);

    RosterApplier(Host host, Supplier<SiteService> sites) {
        this.host = host;
        this.sites = sites;
    }

    void addListener(RosterListener listener) {
        listeners.add(listener);
    }

    @Override
    public CompletableFuture<SpecificRecord> perform(String key, ApplyRights task) {
        boolean retires = task.getChange() == RosterChange.RETIRED || task.getChange() == RosterChange.RETIRED_BY_FORCE;
        return (retires ? retirements : runs).submit(() -> supplyAsync(() -> apply(task), host.blockingExecutor()));
    }

    private SpecificRecord apply(ApplyRights task) {
        host.await(roster().refresh());
        switch (task.getChange()) {
            case RIGHTS -> applyRights(task);
            case JOINED -> welcome(task.getWho());
            case ADDRESSES -> sendParentNotices(sites.get().names().others());
            case RETIRED -> retire(task.getWho(), lane -> lane.getService().equals(SiteRulebook.NAME));
            case RETIRED_BY_FORCE -> retire(task.getWho(), lane -> true);
        }
        return new RecordRightsApplied(task.getRevision());
    }

    private void applyRights(ApplyRights task) {
        List<String> affected = roster().sitesOf(task.getWho());
        if (task.getPrivileges().isEmpty()) {
            affected.forEach(this::withdrawDenied);
        }
        List<Privilege> gained = Stream.concat(
                        task.getPrivileges().stream(),
                        task.getTags().stream().flatMap(tag -> roster().entry(Who.ofTag(tag)).getAllowed().stream()))
                .toList();
        host.await(sendNotice(affected, RIGHTS_NOTICES, new RightsNotice()));
        if (!gained.isEmpty() && !affected.isEmpty()) {
            List<SiteRights> gains =
                    affected.stream().map(site -> SiteRights.only(site, gained)).toList();
            listeners.forEach(listener -> listener.onRightsGained(gains, false));
        }
    }

    /** A parent that was an equal until now has new default rights, so what it has had refused may go. */
    private void welcome(String site) {
        if (roster().entry(site).getRole() == SiteRole.PARENT) {
            host.await(sendNotice(List.of(site), RIGHTS_NOTICES, new RightsNotice()));
        }
        sendParentNotices(List.of(site));
        List<SiteRights> gains =
                List.of(SiteRights.only(site, roster().rightsOf(site).allowed()));
        listeners.forEach(listener -> listener.onRightsGained(gains, true));
    }

    /** A child is to dial where its invitation said, unless this site has been given other addresses since. */
    private void sendParentNotices(Collection<String> candidates) {
        RosterEntry own = roster().entry(SiteNames.LOCAL);
        host.await(Futures.all(candidates.stream()
                .map(roster()::entry)
                .filter(ChildRules::isJoinedChild)
                .map(child -> {
                    RosterEntry newer = own.getAddressRevision() > child.getAddressRevision() ? own : child;
                    ByteBuffer key = requireNonNull(child.getKey());
                    ByteBuffer certificate = host.await(sites.get().inviter().certify(child.getWho(), key));
                    return sendNotice(
                            List.of(child.getWho()),
                            PARENT_NOTICES,
                            new ParentNotice(newer.getAddresses(), key, certificate));
                })
                .toList()));
    }

    private void retire(String site, Predicate<LaneId> dropped) {
        listeners.forEach(listener -> listener.onRetired(site));
        LinkLog log = sites.get().log();
        List<LaneState> lanes;
        do {
            lanes = log.allLanes(site)
                    .filter(lane -> lane.getHead() != null && dropped.test(lane.getId()))
                    .filter(lane -> roster().isRetired(site))
                    .toList();
            host.await(Futures.all(lanes.stream()
                    .map(lane -> withdraw(site, lane, Withdrawal.RETIRED))
                    .toList()));
        } while (!lanes.isEmpty());
    }

    private void withdrawDenied(String site) {
        SiteGuard guard = sites.get().guard();
        sites.get().log().allLanes(site).filter(lane -> lane.getHead() != null).forEach(lane -> {
            if (!guard.mayReceive(site, lane.getId())) {
                host.await(guard.withdrawIfDenied(site, lane.getId(), lane.getLastNumber()));
            } else if (listeners.stream().anyMatch(listener -> listener.withholds(site, lane.getId()))) {
                host.await(withdraw(site, lane, Withdrawal.DENIED));
            }
        });
    }

    private CompletableFuture<Done> withdraw(String site, LaneState lane, Withdrawal reason) {
        return sites.get()
                .log()
                .report(site, new WithdrawItems(lane.getId(), lane.getLastNumber(), reason), Done.class);
    }

    /** A notice replaces the one before it in its lane. */
    private CompletableFuture<Void> sendNotice(List<String> to, LaneId lane, SpecificRecord body) {
        Item notice = Item.newBuilder()
                .setBody(body)
                .setWeight(1)
                .setReplaces(lane.getSubject())
                .build();
        return sites.get().sendToEach(to, lane, List.of(notice), null).thenAccept(sent -> {});
    }

    private Roster roster() {
        return sites.get().roster();
    }
}
