package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.Errand;
import io.waybill.avro.link.ErrandOutcome;
import io.waybill.avro.link.LineState;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.link.LinkList;
import io.waybill.avro.link.MeterState;
import io.waybill.avro.link.Payload;
import io.waybill.avro.link.PullChunks;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.link.ShowMeter;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.sites.Sites;
import io.waybill.longhaul.file.ExportFileTransfer;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.longhaul.wire.LinkConnector;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.Outboxes;
import java.net.BindException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Runs a node's links to all other sites. Any node takes any call, and passes it as an {@link Errand} to the link's manager. */
public final class LongHaul implements Sites, AutoCloseable {
    private static final String HANDLER_NAME = "link";
    private static final int MAX_CALL_BYTES = 1 << 20;
    private static final int CHUNKS_PER_ERRAND = 4096;
    private static final Duration REVIEW = Duration.ofSeconds(1);
    private static final AvroCodec ERRANDS = new AvroCodec(Errand.getClassSchema());
    private static final AvroCodec OUTCOMES = new AvroCodec(ErrandOutcome.getClassSchema());

    private final Host host;
    private final Outboxes outboxes;
    private final SiteNames names;
    private final EventLoop loop;
    private final LinkConnector connector;
    private final RestoreWarnings warnings;
    private final Map<String, Handler> handlers = new ConcurrentHashMap<>();
    private final Map<String, SiteLink> links = new HashMap<>();
    private final LocalOutboxDelivery localDelivery;
    private final ExportFileTransfer exportFiles;

    public LongHaul(
            Vertx vertx,
            Host host,
            Outboxes outboxes,
            SiteNames names,
            LinkSettings settings,
            PartialMessageStore partials) {
        this.host = host;
        this.outboxes = outboxes;
        this.names = names;
        loop = new EventLoop(vertx);
        connector = new LinkConnector(loop, settings, names, host, partials);
        localDelivery = new LocalOutboxDelivery(loop, host, outboxes);
        warnings = new RestoreWarnings(host, names.own());
        exportFiles = new ExportFileTransfer(host, outboxes, names, settings.credentials(), warnings::heard);
        SiteLink.Parts parts = new SiteLink.Parts(loop, connector, outboxes, host, names.own(), handlers, warnings);
        names.others()
                .forEach(site -> links.put(
                        site, new SiteLink(parts, site, settings.networks().contactsOf(site))));
        host.registerHandler(
                HANDLER_NAME,
                request -> runLocally((Errand) ERRANDS.decodeUntrusted(request, 0))
                        .thenApply(body -> OUTCOMES.encode(new ErrandOutcome(body))));
    }

    /** Listens and dials. Call this once the engine is ready. */
    public void start(CallerCheck callers) throws BindException {
        names.others().forEach(warnings::log);
        connector.listen(callers, new LinkConnector.Acceptor() {
            @Override
            public boolean manages(String site) {
                return outboxes.isManagedHere(site);
            }

            @Override
            public void accept(LinkConnector.Greeted connection) {
                link(connection.peer().getFrom()).adopt(connection);
            }
        });
        loop.execute(() -> {
            review();
            loop.every(REVIEW, this::review);
            names.others().forEach(site -> LinkGauges.register(host, loop, site, () -> describe(site)));
        });
    }

    /** Describes the links to the other sites, and to any unlisted site for which messages still wait. */
    public CompletableFuture<LinkList> list() {
        return outboxes.sitesWithBacklog()
                .thenCombine(warnings.refresh(), (awaited, refreshed) -> awaited)
                .thenCompose(awaited -> Futures.all(Stream.concat(names.others().stream(), awaited.stream())
                        .distinct()
                        .sorted(Names::compare)
                        .map(this::describe)
                        .toList()))
                .thenApply(LinkList::new);
    }

    /** Completes when the link's logged limits are in force. */
    public CompletableFuture<LinkInfo> show(String site) {
        return describe(names.resolve(site));
    }

    public ExportFileTransfer exportFiles() {
        return exportFiles;
    }

    @Override
    public void load(String service, ExportHandler cargo) {
        exportFiles.load(service, cargo);
    }

    @Override
    public SiteNames names() {
        return names;
    }

    @Override
    public void serve(String service, Handler handler) {
        handlers.put(service, handler);
    }

    @Override
    public CompletableFuture<byte[]> call(String site, String service, byte[] request) {
        return Futures.attempt(() -> run(new Errand(site, new ServiceCall(service, bounded(request)))))
                .thenApply(reply -> AvroModel.bytesOf(((Payload) reply).getData()));
    }

    @Override
    public CompletableFuture<Void> pull(String site, List<ChunkRef> chunks) {
        CompletableFuture<?> pulled = completedFuture(null);
        for (List<ChunkRef> some : Lists.slices(chunks, CHUNKS_PER_ERRAND)) {
            // Chunks that have come in an export file need no link.
            pulled = pulled.thenApplyAsync(earlier -> host.chunks().missing(some), host.blockingExecutor())
                    .thenCompose(missing -> missing.isEmpty()
                            ? completedFuture(missing)
                            : run(new Errand(site, new PullChunks(missing))));
        }
        return pulled.thenAccept(all -> {});
    }

    static ByteBuffer bounded(byte[] payload) {
        if (payload.length > MAX_CALL_BYTES) {
            throw Problem.TOO_LARGE.exception(
                    "a call between sites has %d bytes, and the limit is %d", payload.length, MAX_CALL_BYTES);
        }
        return ByteBuffer.wrap(payload);
    }

    private CompletableFuture<LinkInfo> describe(String site) {
        if (site.equals(SiteNames.LOCAL)) {
            return outboxes.show(site)
                    .thenApply(report ->
                            LinkReport.of(site, report, LinkReport.unmetered(new LineState(true, null, null)), null));
        }
        CompletableFuture<MeterState> state = run(new Errand(site, new ShowMeter()))
                .exceptionally(failure -> new LineState(
                        false, null, RefusedException.refusalOf(failure).getMessage()))
                .thenApply(shown -> shown instanceof LineState line ? LinkReport.unmetered(line) : (MeterState) shown);
        return outboxes.show(site)
                .thenCombine(state, (report, meter) -> LinkReport.of(site, report, meter, warnings.about(site)));
    }

    private CompletableFuture<Object> run(Errand errand) {
        return outboxes.otherManager(errand.getSite())
                .map(address -> runRemotely(address, errand))
                .orElseGet(() -> runLocally(errand));
    }

    private CompletableFuture<Object> runRemotely(String address, Errand errand) {
        Duration timeout = errand.getBody() instanceof PullChunks
                ? Duration.ofDays(1)
                : Duration.ofMinutes(errand.getBody() instanceof ServiceCall ? 60 : 1);
        return host.ask(address, HANDLER_NAME, ERRANDS.encode(errand), timeout).handle((outcome, failure) -> {
            if (failure == null) {
                return ((ErrandOutcome) OUTCOMES.decode(outcome, 0)).getBody();
            }
            throw Futures.unwrap(failure) instanceof RefusedException refused
                    ? refused
                    : LINK_DOWN.exception("the node that manages the link to %s does not answer", errand.getSite());
        });
    }

    private CompletableFuture<Object> runLocally(Errand errand) {
        return loop.submit(() -> {
            SiteLink link = link(errand.getSite());
            if (errand.getBody() instanceof ServiceCall call) {
                return link.call(call).thenApply(reply -> reply);
            }
            if (errand.getBody() instanceof ShowMeter) {
                return link.measure().thenApply(state -> state);
            }
            return link.pull(((PullChunks) errand.getBody()).getChunks()).thenApply(pulled -> link.state());
        });
    }

    private SiteLink link(String site) {
        SiteLink link = links.get(site);
        if (link == null) {
            throw SiteNames.NO_SUCH_SITE.exception("%s is not in the networks file", site);
        }
        return link;
    }

    private void review() {
        links.values().forEach(SiteLink::review);
        localDelivery.review();
    }

    @Override
    public void close() {
        loop.submit(() -> Futures.all(links.values().stream()
                        .map(link -> link.stop("the node of " + names.own() + " is stopping"))
                        .toList()))
                .handle((counted, failure) -> true)
                .completeOnTimeout(false, 2, TimeUnit.SECONDS)
                .join();
        loop.stop(() -> {});
    }
}
