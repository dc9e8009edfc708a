package io.waybill.eventlog.sites;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.avro.Done;
import io.waybill.avro.site.ApplyRights;
import io.waybill.avro.site.FillGaps;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.LostItems;
import io.waybill.avro.site.NoteRollback;
import io.waybill.avro.site.ParentNotice;
import io.waybill.avro.site.QueueItems;
import io.waybill.avro.site.RightsNotice;
import io.waybill.avro.site.RollbackNotice;
import io.waybill.avro.site.SourceNumbers;
import io.waybill.avro.site.StreamPosition;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.sites.rules.roster.Addresses;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.BiFunction;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * The entry point to other sites for a service. A service hands items to the stream to a site, which keeps each until that site has
 * it, and registers what takes the items and the calls of other sites. No method blocks unless it says so.
 */
public final class SiteService {
    private final SiteNames names;
    private final Service service;
    private final LinkLog log;
    private final Roster roster;
    private final SiteGuard guard;
    private final RosterApplier applier;
    private final Map<String, ItemHandler> handlers = new ConcurrentSkipListMap<>();
    private final Map<Class<?>, BiFunction<String, SpecificRecord, CompletableFuture<? extends SpecificRecord>>>
            servers = new ConcurrentHashMap<>();
    private volatile @Nullable SiteLinks links;
    private volatile @Nullable Inviter inviter;

    /** The run is a random number other than zero, which is new at each start of a node. */
    public SiteService(Host host, SiteNames names, long run) {
        this.names = names;
        applier = new RosterApplier(host, () -> this);
        service = host.add(
                SiteRulebook.RULES,
                new SiteAdmission(
                        given -> roster().resolve(given),
                        site -> requireLinks(site).applyLimits(site),
                        new RosterAdmission(() -> this)),
                List.of(
                        new Worker<>(FillGaps.class, new GapFiller(host, this::log)),
                        new Worker<>(ApplyRights.class, applier)));
        log = new LinkLog(host, service, run);
        roster = new Roster(names, service, host.timers());
        guard = new SiteGuard(host, roster, log);
        receive(SiteRulebook.NAME, LaneAccess.OPEN, SpecificRecord.class, this::takeNotice);
    }

    public Roster roster() {
        return roster;
    }

    public SiteDirectory directory() {
        return new SiteDirectory(roster, Optional.ofNullable(links));
    }

    public SiteGuard guard() {
        return guard;
    }

    public SiteNames names() {
        return names;
    }

    public Service service() {
        return service;
    }

    public LinkLog log() {
        return log;
    }

    /** Returns the command that queues an item. Its key is the site, and it is answered with the item's {@link StreamPosition}. */
    public QueueItems queueing(LaneId lane, Item item) {
        return new QueueItems(log.run(), lane, List.of(item), null);
    }

    /**
     * Completes when the items are durable in the stream to a site, whose name may be {@link SiteNames#LOCAL}. With their source's
     * numbers, items that the stream has had before are left out.
     */
    public CompletableFuture<?> send(String site, LaneId lane, List<Item> items, @Nullable SourceNumbers source) {
        return sendToEach(List.of(site), lane, items, source);
    }

    /** Sends the same items to each of some sites, as {@link #send} does. */
    public CompletableFuture<?> sendToEach(
            List<String> sites, LaneId lane, List<Item> items, @Nullable SourceNumbers source) {
        QueueItems command = new QueueItems(log.run(), lane, items, source);
        return service.report(
                        Call.NODE,
                        sites.stream().map(site -> Call.of(site, command)).toList())
                .thenAccept(answers -> answers.forEach(answer -> new QueryResult(0, answer).as(SpecificRecord.class)));
    }

    /** Registers what acts for a service when sites gain rights or are retired. */
    public void addListener(RosterListener listener) {
        applier.addListener(listener);
    }

    /** Registers what takes the items of a service that keeps its own marks, and so takes each item exactly once. */
    public void receive(String serviceName, LaneAccess access, ItemHandler handler) {
        guard.declare(serviceName, access);
        handlers.put(serviceName, handler);
    }

    public <T extends SpecificRecord> void receive(
            String serviceName, LaneAccess access, Class<T> kind, RepeatableEffect<T> effect) {
        receive(serviceName, access, new RepeatableItems<>(service, kind, effect));
    }

    public ItemHandler handlerOf(String serviceName) {
        ItemHandler handler = handlers.get(serviceName);
        if (handler == null) {
            throw SiteProblems.UNKNOWN_KIND.exception("%s takes no items for %s; upgrade it", names.own(), serviceName);
        }
        return handler;
    }

    /** Returns the services that keep marks for the items which this site has taken. */
    public List<Service> markKeepers() {
        return handlers.values().stream().map(ItemHandler::marks).distinct().toList();
    }

    /** Registers what answers one kind of call. It is given the calling site's rights, and must check them. */
    public <T extends SpecificRecord> void serve(
            Class<T> kind, BiFunction<SiteRights, T, CompletableFuture<? extends SpecificRecord>> server) {
        servers.put(kind, (site, request) -> server.apply(roster.rightsOf(site), kind.cast(request)));
    }

    /** Answers another site's call. */
    public CompletableFuture<? extends SpecificRecord> answer(String site, SpecificRecord request) {
        return servers.getOrDefault(
                        request.getClass(),
                        (caller, unknown) -> failedFuture(SiteProblems.UNKNOWN_KIND.exception(
                                "%s answers no %s; upgrade it",
                                names.own(), request.getSchema().getName())))
                .apply(site, request);
    }

    /** Calls the counterpart at another site, as {@link SiteLinks#call} does. A request and a reply may each have a megabyte. */
    public CompletableFuture<SpecificRecord> call(String site, SpecificRecord request) {
        return Futures.attempt(() -> requireLinks(site).call(site, request));
    }

    public void connect(SiteLinks started) {
        links = started;
    }

    /** Call this before the host starts. */
    public void inviteWith(Inviter keys) {
        inviter = keys;
    }

    Inviter inviter() {
        return requireNonNull(inviter);
    }

    private CompletableFuture<SpecificRecord> takeNotice(String site, SpecificRecord notice) {
        if (notice instanceof ParentNotice fromParent) {
            fromParent.setAddresses(Addresses.check(fromParent.getAddresses()));
            return roster.record(SiteRights.principalOf(site), site, fromParent).thenApply(taken -> new Done());
        }
        if (notice instanceof RightsNotice) {
            Optional.ofNullable(links).ifPresent(started -> started.retryRefused(site));
            return completedFuture(new Done());
        }
        RollbackNotice rollback = ReceivedItem.expect(RollbackNotice.class, notice);
        Optional.ofNullable(rollback.getLost()).map(LostItems::getLane).ifPresent(ItemHandler::requireSound);
        return service.report(SiteRights.principalOf(site), Call.of(site, new NoteRollback(rollback)));
    }

    private SiteLinks requireLinks(String site) {
        SiteLinks started = links;
        if (started == null) {
            throw SiteProblems.LINK_DOWN.exception("the link to %s has not been started", site);
        }
        return started;
    }
}
