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
import io.waybill.avro.link.Payload;
import io.waybill.avro.link.PullChunks;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.link.ShowLine;
import io.waybill.avro.spool.OutboxInfo;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Lists;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.runtime.Engine;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.sites.Sites;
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
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A node's links to all other sites. Any node takes any call, and passes it to the one that manages that link. */
public final class LongHaul implements Sites, AutoCloseable {
    private static final String OFFER = "link";
    private static final int MAX_CALL_BYTES = 1 << 20;
    private static final int CHUNKS_PER_ERRAND = 4096;
    private static final Duration REVIEW = Duration.ofSeconds(1);
    private static final AvroCodec ERRANDS = new AvroCodec(Errand.getClassSchema());
    private static final AvroCodec OUTCOMES = new AvroCodec(ErrandOutcome.getClassSchema());

    private final Engine engine;
    private final Outboxes outboxes;
    private final SiteNames names;
    private final Loop loop;
    private final Switchboard switchboard;
    private final Map<String, Handler> handlers = new ConcurrentHashMap<>();
    private final Map<String, Link> links = new HashMap<>();
    private @Nullable Forwarder loopBack;

    public LongHaul(Vertx vertx, Engine engine, Outboxes outboxes, SiteNames names, LinkSettings settings) {
        this.engine = engine;
        this.outboxes = outboxes;
        this.names = names;
        loop = new Loop(vertx);
        switchboard = new Switchboard(loop, settings, names, engine.incarnation());
        Link.Parts parts = new Link.Parts(loop, switchboard, outboxes, engine, names.own(), handlers);
        names.others()
                .forEach(site -> links.put(
                        site, new Link(parts, site, settings.networks().contactsOf(site))));
        engine.offer(
                OFFER,
                request -> here((Errand) ERRANDS.decodeUntrusted(request, 0))
                        .thenApply(body -> OUTCOMES.encode(new ErrandOutcome(body))));
    }

    /** Listens and dials. Call it once the engine is ready. */
    public void start() throws BindException {
        switchboard.listen(
                outboxes::isManagedHere, line -> link(line.peer().getFrom()).adopt(line));
        loop.execute(() -> {
            review();
            loop.every(REVIEW, this::review);
            names.others().forEach(site -> LinkGauges.register(engine, loop, site, () -> describe(site)));
        });
    }

    /** The other sites, and any other for which messages still wait. */
    public CompletableFuture<LinkList> list() {
        return outboxes.awaited()
                .thenCompose(awaited -> Futures.all(Stream.concat(names.others().stream(), awaited.stream())
                        .distinct()
                        .sorted(Names::compare)
                        .map(this::describe)
                        .toList()))
                .thenApply(LinkList::new);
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
            pulled = pulled.thenCompose(earlier -> run(new Errand(site, new PullChunks(some))));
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
        CompletableFuture<LineState> line = site.equals(SiteNames.LOCAL)
                ? completedFuture(new LineState(true, null, null))
                : run(new Errand(site, new ShowLine()))
                        .handle((state, failure) -> failure == null
                                ? (LineState) state
                                : new LineState(
                                        false,
                                        null,
                                        RefusedException.refusalOf(failure).getMessage()));
        return outboxes.show(site).thenCombine(line, (report, state) -> {
            OutboxInfo outbox = report.getOutbox();
            return new LinkInfo(
                    site,
                    state.getUp(),
                    state.getPeer(),
                    outbox.getMessages(),
                    outbox.getBytes(),
                    outbox.getOldest() == null ? null : outbox.getOldest().getTime(),
                    report.getHeld(),
                    state.getLastError());
        });
    }

    private CompletableFuture<Object> run(Errand errand) {
        return outboxes.otherManager(errand.getSite())
                .map(address -> there(address, errand))
                .orElseGet(() -> here(errand));
    }

    private CompletableFuture<Object> there(String address, Errand errand) {
        Duration patience = errand.getBody() instanceof PullChunks
                ? Duration.ofDays(1)
                : Duration.ofMinutes(errand.getBody() instanceof ShowLine ? 1 : 60);
        return engine.ask(address, OFFER, ERRANDS.encode(errand), patience).handle((outcome, failure) -> {
            if (failure == null) {
                return ((ErrandOutcome) OUTCOMES.decode(outcome, 0)).getBody();
            }
            throw Futures.unwrap(failure) instanceof RefusedException refused
                    ? refused
                    : LINK_DOWN.exception("the node that manages the link to %s does not answer", errand.getSite());
        });
    }

    private CompletableFuture<Object> here(Errand errand) {
        return loop.submit(() -> {
            Link link = link(errand.getSite());
            if (errand.getBody() instanceof ServiceCall call) {
                return link.call(call).thenApply(reply -> reply);
            }
            return errand.getBody() instanceof PullChunks pull
                    ? link.pull(pull.getChunks()).thenApply(pulled -> link.state())
                    : completedFuture(link.state());
        });
    }

    private Link link(String site) {
        Link link = links.get(site);
        if (link == null) {
            throw SiteNames.NO_SUCH_SITE.exception("%s is not in the networks file", site);
        }
        return link;
    }

    private void review() {
        links.values().forEach(Link::review);
        boolean managed = outboxes.isManagedHere(SiteNames.LOCAL);
        if (managed && loopBack == null) {
            Receiver receiver =
                    new Receiver(outboxes, SiteNames.LOCAL, engine.incarnation(), stored -> completedFuture(null));
            loopBack = new Forwarder(loop, outboxes, SiteNames.LOCAL, receiver::receive);
        } else if (!managed && loopBack != null) {
            loopBack.stop();
            loopBack = null;
        }
    }

    @Override
    public void close() {
        loop.stop(() -> links.values().forEach(link -> link.hangUp("the node of " + names.own() + " is stopping")));
    }
}
