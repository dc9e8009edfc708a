package io.waybill.hub;

import static java.util.concurrent.CompletableFuture.runAsync;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.micrometer.core.instrument.Gauge;
import io.waybill.avro.Done;
import io.waybill.avro.RefusalKind;
import io.waybill.avro.imip.CacheCleaned;
import io.waybill.avro.imip.CleanCaches;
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
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.Timers;
import io.waybill.eventlog.runtime.Engine;
import io.waybill.schemas.AvroModel;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The hub service, as the node sees it: this node's hub, and its place in the log. */
public final class Hubs {
    static final Problem NO_OTHER_HUB = new Problem("NoOtherHub", RefusalKind.CONFLICT);

    private static final Logger LOG = LoggerFactory.getLogger(Hubs.class);
    private static final int MAX_CLEAN_BYTES = 16 * 1024;

    private final Engine engine;
    private final Timers timers;
    private final Hub.Settings settings;
    private final Service service;
    private final Hub hub;
    /** For the gauges, which cannot wait for the hub's thread. */
    private volatile HubStats latest = new HubStats("", List.of(), 0, false, false, 0L, 0L, 0L, 0L, 0L, 0L);

    /** The timers' thread is the hub's. */
    public Hubs(Engine engine, Timers timers, Hub.Settings settings) {
        this.engine = engine;
        this.timers = timers;
        this.settings = settings;
        service = engine.add(HubRulebook.RULES, this::admit, List.of());
        hub = new Hub(
                engine.nodeId(),
                settings,
                timers,
                new LoggedJournal(service, engine.nodeId(), engine.chunks(), timers, 2 * settings.cacheBytes()));
        Stream.of("requests", "hits", "joined", "entries", "bytes", "muxes")
                .forEach(figure -> Gauge.builder("waybill.imip." + figure, () -> (Number) latest.get(figure))
                        .register(engine.meters()));
    }

    public Service service() {
        return service;
    }

    /** Use it on its thread only. */
    public Hub hub() {
        return hub;
    }

    /** Blocks while it plays the journal into the cache. Call it once the engine is ready, and before any connection. */
    public void restore() {
        HubRecord known = Futures.await(service.read(engine.nodeId(), new ShowHub(), HubRecord.class));
        for (long from = known.getJournal().getFirst();
                from < known.getJournal().getNext(); ) {
            for (JournalRow row : Futures.await(service.read(engine.nodeId(), new ReadJournal(from), JournalPage.class))
                    .getRows()) {
                play(row.getFact());
                from = row.getNumber() + 1;
            }
        }
        HubAnnounced announcement = new HubAnnounced(engine.nodeId(), settings.address());
        if (!Futures.await(directory()).contains(announcement)) {
            new Reading(
                            0,
                            Futures.await(service.report(
                                    Call.NODE,
                                    Call.of(
                                            HubRulebook.DIRECTORY,
                                            new RecordFacts(List.of(announcement), Long.MAX_VALUE)))))
                    .as(Done.class);
        }
        timers.execute(() -> hub.start(known.getMarks()));
        engine.every(Duration.ofSeconds(2), () -> stats().thenAccept(stats -> latest = stats));
    }

    /** The hubs of this site's nodes. Each dials those that were there before it. */
    public CompletableFuture<List<HubAnnounced>> directory() {
        return service.read(HubRulebook.DIRECTORY, new ShowHub(), HubRecord.class)
                .thenApply(HubRecord::getHubs);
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

    /** A clean is carried out first. What is then logged under the caller's name only says who asked for it. */
    private CompletableFuture<Call> admit(String principal, Call call) {
        CleanCaches request = (CleanCaches) call.command();
        CacheCleaned given = new CacheCleaned(
                Packet.encode(request.getKey()),
                Packet.encode(request.getType()),
                Packet.encode(request.getIdentifier()));
        if (!Clean.isSound(given) || given.toString().length() > MAX_CLEAN_BYTES) {
            throw Problem.BAD_PARAMETER.exception(
                    "a clean needs a key of one to six words: module, instance, and the requester's deployment, customer, group and login");
        }
        CompletableFuture<Call> applied = new CompletableFuture<>();
        timers.execute(() -> hub.clean(
                Clean.of(given),
                null,
                () -> applied.complete(new Call(
                        engine.nodeId(),
                        call.requestId(),
                        new RecordFacts(List.of(given), 2 * settings.cacheBytes())))));
        return applied;
    }

    private void play(Object fact) {
        if (!(fact instanceof ObjectCached cached)) {
            hub.cache().clean(Clean.of((CacheCleaned) fact));
            return;
        }
        Packet response = new Packet(
                "response", Packet.NO_REF, Packet.NO_REF, cached.getFields(), AvroModel.bytesOf(cached.getBody()));
        if (!cached.getChunks().isEmpty() && hub.cache().isCacheable(response)) {
            try {
                response = response.withBody(engine.chunks().join(cached.getChunks()));
            } catch (Fault damaged) {
                LOG.warn("Not restoring {}: {}", cached.getKey(), damaged.getMessage());
                response = response.without("cache_until");
            }
        }
        hub.cache().put(cached.getKey(), response);
    }
}
