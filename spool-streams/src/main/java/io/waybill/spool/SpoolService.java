package io.waybill.spool;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.spool.CopyRoute;
import io.waybill.avro.spool.Fate;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.ListSessions;
import io.waybill.avro.spool.ListSpools;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.ReplayRequest;
import io.waybill.avro.spool.SearchPage;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.avro.spool.SessionList;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolList;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.host.Worker;
import io.waybill.eventlog.sites.LaneAccess;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.spool.live.GroupGauges;
import io.waybill.spool.live.MessageItems;
import io.waybill.spool.live.OutboxUpgrade;
import io.waybill.spool.live.ReplayReader;
import io.waybill.spool.live.RouteCopier;
import io.waybill.spool.live.SpoolAdmission;
import io.waybill.spool.rules.SpoolRulebook;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/**
 * The entry point of the spool service for connectors. A spool is a named list of messages, kept in order. Commands go
 * through {@link #service()}. No method blocks.
 */
public final class SpoolService {
    public static final Paging<SpoolList, SpoolInfo> SPOOLS = new Paging<>(
            SpoolList.class,
            SpoolList::getSpools,
            SpoolList::getNext,
            SpoolInfo::getName,
            Names::compare,
            SpoolList::new);

    /** How long {@link #show} waits for a large discard's counts to settle. */
    private static final Duration SWEEP_TIMEOUT = Duration.ofSeconds(10);

    private final Host host;
    private final Service service;
    private final OutboxUpgrade upgrade;
    private final SpoolGroups groups;
    private final SpoolAdmission admission;

    public SpoolService(Host host, SiteService sites, int maxMessageBytes) {
        this.host = host;
        upgrade = new OutboxUpgrade(host, sites, this::service);
        admission = new SpoolAdmission(host, sites, maxMessageBytes, upgrade, this::service, this::show);
        service = host.add(
                SpoolRulebook.RULES,
                admission,
                List.of(new Worker<>(CopyRoute.class, new RouteCopier(this::service, sites, upgrade))));
        groups = new SpoolGroups(service, host.timers());
        GroupGauges.start(host, groups::survey);
        sites.receive(MessageItems.SERVICE, LaneAccess.WRITE, new MessageItems(service, admission, host.timers()));
    }

    /** Lets messages leave for other sites. Call this once the host is ready, and before its links start. It blocks. */
    public void start() {
        upgrade.run();
    }

    public SpoolGroups groups() {
        return groups;
    }

    public Service service() {
        return service;
    }

    public Instant now() {
        return host.timers().now();
    }

    public CompletableFuture<SpoolInfo> show(String spool) {
        return service.readUntil(
                spool, new ShowSpool(false), SpoolInfo.class, info -> !info.getSweeping(), SWEEP_TIMEOUT);
    }

    /** Lists up to {@code limit} spools whose names come after {@code after}, which is empty for the first page. */
    public CompletableFuture<SpoolList> list(String after, int limit) {
        return service.readAll(new ListSpools(after.isEmpty() ? after : Names.check("after", after), limit + 1))
                .thenApply(readings -> SPOOLS.merge(readings, limit));
    }

    /** Lists the MQTT sessions whose client ids come after {@code after}, which is empty for the first page. */
    public CompletableFuture<SessionList> sessions(String spool, String after) {
        return service.read(
                spool,
                new ListSessions(after.isEmpty() ? after : SpoolAdmission.checkClient(after)),
                SessionList.class);
    }

    /** Tells a message's status, once that is no longer {@code SPOOLED} or the wait is over. */
    public CompletableFuture<MessageStatus> inquire(String spool, long seq, Duration wait) {
        return service.readUntil(
                spool, new Inquire(seq), MessageStatus.class, status -> status.getStatus() != Fate.SPOOLED, wait);
    }

    public CompletableFuture<SearchPage> search(String spool, SearchSpool search) {
        return service.read(
                spool, new SearchSpool(SpoolAdmission.check(search.getPattern()), search.getAfter()), SearchPage.class);
    }

    public ReplayReader replay(String spool, ReplayRequest request) {
        return new ReplayReader(service, spool, request);
    }

    /** Checks a message and stores a large body. The connector must check its caller's right, and log the message. */
    public CompletableFuture<Message> admit(String principal, Message message) {
        return Futures.attempt(() -> admission.admit(principal, message));
    }

    /** Fetches one chunk of a large message body. */
    public CompletableFuture<byte[]> chunk(ChunkRef chunk) {
        return CompletableFuture.supplyAsync(() -> host.chunks().get(chunk), host.blockingExecutor());
    }
}
