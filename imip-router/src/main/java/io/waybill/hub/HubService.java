package io.waybill.hub;

import static java.util.concurrent.CompletableFuture.runAsync;
import static java.util.concurrent.CompletableFuture.supplyAsync;
import static java.util.stream.Collectors.toMap;

import io.waybill.avro.Done;
import io.waybill.avro.imip.CacheCleaned;
import io.waybill.avro.imip.Drain;
import io.waybill.avro.imip.HubAnnounced;
import io.waybill.avro.imip.HubRecord;
import io.waybill.avro.imip.HubStats;
import io.waybill.avro.imip.JournalPage;
import io.waybill.avro.imip.JournalRow;
import io.waybill.avro.imip.ObjectCached;
import io.waybill.avro.imip.ReadJournal;
import io.waybill.avro.imip.RecordFacts;
import io.waybill.avro.imip.RouteList;
import io.waybill.avro.imip.ShowHub;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.QueryableState;
import io.waybill.eventlog.host.Service;
import io.waybill.hub.live.CleanPattern;
import io.waybill.hub.live.Hub;
import io.waybill.hub.live.HubAdmission;
import io.waybill.hub.live.LoggedJournal;
import io.waybill.hub.live.ServedReply;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.rules.HubRulebook;
import io.waybill.hub.rules.HubTables;
import io.waybill.schemas.AvroModel;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The entry point of the hub service. It runs this node's {@link Hub}, and restores the hub's cache from the log. */
public final class HubService {

    private static final Logger LOG = LoggerFactory.getLogger(HubService.class);

    private final Host host;
    private final Timers timers;
    private final Hub.Settings settings;
    private final Service service;
    private final Hub hub;
    /** The gauges read this copy, because they cannot wait for the hub's thread. */
    private volatile HubStats latest = new HubStats("", List.of(), 0, false, false, 0L, 0L, 0L, 0L, 0L, 0L);

    /** The hub runs on the thread of {@code timers}. */
    public HubService(Host host, Timers timers, Hub.Settings settings) {
        this.host = host;
        this.timers = timers;
        this.settings = settings;
        long journalBytes = 2 * settings.cacheBytes();
        service = host.add(
                HubRulebook.RULES, new HubAdmission(this::hub, timers, host.nodeId(), journalBytes), List.of());
        hub = new Hub(
                host.nodeId(),
                settings,
                timers,
                new LoggedJournal(service, host.nodeId(), host.chunks(), timers, journalBytes));
        Stream.of("requests", "hits", "joined", "entries", "bytes", "muxes")
                .forEach(figure -> host.gauge("waybill.imip." + figure, () -> (Number) latest.get(figure)));
    }

    public Service service() {
        return service;
    }

    /** Returns the hub, which must be used only on its own thread. */
    public Hub hub() {
        return hub;
    }

    /** Replays the journal into the cache, and blocks. Call this once the engine is ready, and before any connection. */
    public void restore() {
        HubRecord known = Futures.await(service.read(host.nodeId(), new ShowHub(), HubRecord.class));
        for (long from = known.getJournal().getFirst();
                from < known.getJournal().getNext(); ) {
            for (JournalRow row : Futures.await(service.read(host.nodeId(), new ReadJournal(from), JournalPage.class))
                    .getRows()) {
                play(row.getFact());
                from = row.getNumber() + 1;
            }
        }
        HubAnnounced announcement = new HubAnnounced(host.nodeId(), settings.address());
        if (!Futures.await(directory()).contains(announcement)) {
            new QueryResult(
                            0,
                            Futures.await(service.report(
                                    Call.NODE,
                                    Call.of(
                                            HubTables.DIRECTORY,
                                            new RecordFacts(List.of(announcement), Long.MAX_VALUE)))))
                    .as(Done.class);
        }
        timers.execute(() -> hub.start(known.getMarks()));
        host.timers().every(Duration.ofSeconds(2), () -> stats().thenAccept(stats -> latest = stats));
    }

    /** Lists the hubs of this site's nodes. Each hub dials those that were there before it. */
    public CompletableFuture<List<HubAnnounced>> directory() {
        return service.read(HubTables.DIRECTORY, new ShowHub(), HubRecord.class).thenApply(HubRecord::getHubs);
    }

    /** Returns what the log held about each of the site's hubs at a past time, by the hub's address. */
    public CompletableFuture<Map<String, HubRecord>> at(Instant time) {
        QueryableState past = service.audit().at(time);
        return past.read(HubTables.DIRECTORY, new ShowHub(), HubRecord.class)
                .thenCompose(directory -> Futures.all(directory.getHubs().stream()
                        .map(hub -> past.read(hub.getId(), new ShowHub(), HubRecord.class)
                                .thenApply(known -> Map.entry(hub.getAddress(), known)))
                        .toList()))
                .thenApply(hubs -> hubs.stream()
                        .collect(toMap(
                                Map.Entry::getKey, Map.Entry::getValue, (earlier, later) -> later, TreeMap::new)));
    }

    /** Requests an object for a caller that is no IMIP peer. The arguments are in wire form. The answer may be stale. */
    public CompletableFuture<ServedReply> get(String type, String identifier, String requester) {
        CompletableFuture<ServedReply> served = new CompletableFuture<>();
        ImipPacket request = ImipPacket.of(
                "request", "type", type, "identifier", identifier, "requester", requester, "stale", "yes");
        timers.execute(() -> hub.serve(request, served::complete));
        return served;
    }

    public CompletableFuture<RouteList> routes() {
        return supplyAsync(hub::routes, timers);
    }

    public CompletableFuture<HubStats> stats() {
        return supplyAsync(hub::stats, timers);
    }

    public CompletableFuture<Done> drain(Drain request) {
        return runAsync(() -> hub.setDraining(request.getOn()), timers).thenApply(done -> new Done());
    }

    private void play(Object fact) {
        if (!(fact instanceof ObjectCached cached)) {
            hub.cache().clean(CleanPattern.of((CacheCleaned) fact));
            return;
        }
        ImipPacket response = new ImipPacket(
                "response",
                ImipPacket.NO_REF,
                ImipPacket.NO_REF,
                cached.getFields(),
                AvroModel.bytesOf(cached.getBody()));
        if (!cached.getChunks().isEmpty() && hub.cache().isWorthKeeping(response)) {
            try {
                response = response.withBody(host.chunks().join(cached.getChunks()));
            } catch (Fault damaged) {
                LOG.warn("Not restoring {}: {}", cached.getKey(), damaged.getMessage());
                hub.cache().remove(cached.getKey());
                return;
            }
        }
        hub.cache().put(cached.getKey(), response);
    }
}
