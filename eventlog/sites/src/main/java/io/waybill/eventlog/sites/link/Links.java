package io.waybill.eventlog.sites.link;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.link.Errand;
import io.waybill.avro.link.LineState;
import io.waybill.avro.link.LineStates;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.link.LinkList;
import io.waybill.avro.link.Payload;
import io.waybill.avro.link.RelayCall;
import io.waybill.avro.link.ShowLines;
import io.waybill.avro.site.LinkSummary;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.SiteLinks;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.SiteRulebook;
import io.waybill.eventlog.sites.stream.LocalDelivery;
import io.waybill.schemas.AvroCodec;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs a node's links to all other sites, on one thread. Any node takes any call, and passes it as an {@link Errand} to the node
 * that manages the link.
 */
public final class Links implements SiteLinks {
    private static final Logger LOG = LoggerFactory.getLogger(Links.class);
    private static final String HANDLER_NAME = "link";
    private static final Duration REVIEW = Duration.ofSeconds(1);
    private static final Duration CALL_TIMEOUT = Duration.ofHours(1);
    private static final Duration SHOW_TIMEOUT = Duration.ofSeconds(10);
    private static final AvroCodec ERRANDS = new AvroCodec(Errand.getClassSchema());

    private final LinkParts parts;
    private final Host host;
    private final Timers loop;
    private final SiteService sites;
    private final Map<String, SiteLink> links = new LinkedHashMap<>();
    private boolean stopped;
    private final LocalDelivery localDelivery;

    /** Holds the last warning that was logged for each site. */
    private final Map<String, String> warned = new HashMap<>();

    public Links(Host host, Timers loop, SiteService sites, Dialer dialer) {
        this.host = host;
        this.loop = loop;
        this.sites = sites;
        parts = new LinkParts(
                loop,
                host,
                sites,
                dialer,
                new LinkChannel.KnownDialects(),
                new SplittableRandom(sites.log().run()));
        localDelivery = new LocalDelivery(loop, sites);

        host.registerHandler(
                HANDLER_NAME,
                request -> runLocally(((Errand) ERRANDS.decodeUntrusted(request, 0)).getBody())
                        .thenApply(outcome -> ERRANDS.encode(new Errand(outcome))));
    }

    /** Starts to dial and to deliver. Call this once the host is ready. */
    public void start() {
        sites.connect(this);
        sites.roster().addListener(() -> loop.execute(this::followRoster));
        sites.roster().follow();
        loop.execute(() -> {
            followRoster();
            review();
            loop.every(REVIEW, this::review);
            LinkGauges.register(
                    host,
                    loop,
                    () -> links.isEmpty()
                            ? completedFuture(new LinkList(List.of()))
                            : list().thenApplyAsync(this::logWarnings, loop));
        });
    }

    /** Returns whether this node manages the link to that site. If it does not, a caller has to try another node. */
    public boolean manages(String site) {
        return parts.manages(site);
    }

    /** Takes a connection that another site has made. Call this on the links' thread, for a site that the roster has admitted. */
    public void accept(Greeted connection) {
        link(connection.site()).adopt(connection);
    }

    /** Records, for the operator, why a site was turned away or a join has failed. Call this on the links' thread. */
    public void noteRefusal(String site, String reason) {
        if (sites.names().others().contains(site)) {
            link(site).refused(reason);
        }
    }

    @Override
    public CompletableFuture<LinkList> list() {
        List<CompletableFuture<Object>> lines = Stream.concat(
                        Stream.of(runLocally(new ShowLines(null))),
                        sites.service().otherNodes().stream()
                                .map(node -> runRemotely(node, new ShowLines(null), SHOW_TIMEOUT)
                                        .exceptionally(failure -> new LineStates(List.of()))))
                .toList();
        return sites.log().list().thenCombine(Futures.all(lines), (summaries, states) -> {
            Map<String, LinkSummary> logged = new TreeMap<>(Names::compare);
            summaries.forEach(summary -> logged.put(summary.getLink().getSite(), summary));
            logged.values()
                    .removeIf(summary -> summary.getLink().getMessages() == 0
                            && !sites.names()
                                    .others()
                                    .contains(summary.getLink().getSite()));
            sites.names()
                    .others()
                    .forEach(site ->
                            logged.putIfAbsent(site, new LinkSummary(SiteRulebook.unusedLink(site), List.of())));
            Map<String, LineState> bySite = new HashMap<>();
            states.forEach(some -> ((LineStates) some).getLines().forEach(line -> bySite.put(line.getSite(), line)));
            return new LinkList(logged.values().stream()
                    .map(summary ->
                            describe(summary, bySite.get(summary.getLink().getSite())))
                    .toList());
        });
    }

    @Override
    public CompletableFuture<LinkInfo> show(String site) {
        return run(site, new ShowLines(site), SHOW_TIMEOUT)
                .handle((states, failure) ->
                        failure == null ? ((LineStates) states).getLines().get(0) : null)
                .thenCombine(sites.log().show(site), (line, summary) -> describe(summary, line));
    }

    @Override
    public CompletableFuture<?> applyLimits(String site) {
        return run(site, new ShowLines(site), SHOW_TIMEOUT);
    }

    @Override
    public CompletableFuture<SpecificRecord> call(String site, SpecificRecord request) {
        return run(site, new RelayCall(site, new Payload(request)), CALL_TIMEOUT)
                .thenApply(reply -> (SpecificRecord) ((Payload) reply).getBody());
    }

    @Override
    public void retryRefused(String site) {
        loop.execute(() -> Optional.ofNullable(links.get(site)).ifPresent(SiteLink::retryRefused));
    }

    /** Closes all connections, and completes when their bytes are logged. */
    public CompletableFuture<?> stop() {
        sites.roster().stop();
        return loop.submit(() -> {
            stopped = true;
            return Futures.all(links.values().stream()
                    .map(link -> link.stop("the node of " + parts.ownSite() + " is stopping"))
                    .toList());
        });
    }

    private LinkList logWarnings(LinkList list) {
        for (LinkInfo link : list.getLinks()) {
            if (link.getWarning() != null && !link.getWarning().equals(warned.put(link.getSite(), link.getWarning()))) {
                LOG.warn(link.getWarning());
            }
        }
        return list;
    }

    private LinkInfo describe(LinkSummary summary, @Nullable LineState line) {
        return new LinkReport(sites, summary, line, host.timers().now()).info();
    }

    private CompletableFuture<Object> run(String site, SpecificRecord errand, Duration timeout) {
        return sites.service()
                .otherOwner(site)
                .map(node -> runRemotely(node, errand, timeout).exceptionally(failure -> {
                    throw Futures.unwrap(failure) instanceof RefusedException refused
                            ? refused
                            : SiteProblems.LINK_DOWN.exception(
                                    "the node that manages the link to %s does not answer", site);
                }))
                .orElseGet(() -> runLocally(errand));
    }

    private CompletableFuture<Object> runRemotely(String node, SpecificRecord errand, Duration timeout) {
        return host.ask(node, HANDLER_NAME, ERRANDS.encode(new Errand(errand)), timeout)
                .thenApply(outcome -> ((Errand) ERRANDS.decode(outcome, 0)).getBody());
    }

    private CompletableFuture<Object> runLocally(Object errand) {
        return loop.submit(() -> {
            if (errand instanceof RelayCall call) {
                return link(call.getSite())
                        .call((SpecificRecord) call.getRequest().getBody())
                        .thenApply(Payload::new);
            }
            String site = ((ShowLines) errand).getSite();
            if (site == null) {
                return completedFuture(new LineStates(sites.names().others().stream()
                        .filter(parts::manages)
                        .map(each -> link(each).state())
                        .toList()));
            }
            SiteLink link = link(site);
            return link.refreshLimits().thenApplyAsync(known -> new LineStates(List.of(link.state())), loop);
        });
    }

    private SiteLink link(String site) {
        if (!links.containsKey(site) && (stopped || !sites.names().others().contains(site))) {
            throw SiteNames.NO_SUCH_SITE.exception("there is no link to %s", site);
        }
        return links.computeIfAbsent(site, absent -> new SiteLink(parts, site));
    }

    /** Begins the links to new sites, ends those to retired ones, and has the others act on what has changed. */
    private void followRoster() {
        if (stopped) {
            return;
        }
        Set<String> others = sites.names().others();
        others.forEach(site -> links.computeIfAbsent(site, absent -> new SiteLink(parts, site)));
        for (String site : List.copyOf(links.keySet())) {
            if (others.contains(site)) {
                link(site).onRosterChanged();
            } else {
                requireNonNull(links.remove(site)).stop(parts.ownSite() + " has retired " + site);
            }
        }
    }

    private void review() {
        links.values().forEach(SiteLink::review);
        localDelivery.review();
    }
}
