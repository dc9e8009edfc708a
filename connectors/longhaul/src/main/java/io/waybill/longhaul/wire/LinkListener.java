package io.waybill.longhaul.wire;

import static io.waybill.longhaul.wire.LinkGreetings.require;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.vertx.core.net.NetSocket;
import io.vertx.core.net.SocketAddress;
import io.waybill.avro.Refusal;
import io.waybill.avro.link.Greeting;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.sites.Roster;
import io.waybill.eventlog.sites.link.Links;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.longhaul.keys.EcKeys;
import java.net.BindException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Accepts the calls of this site's children and equals, and passes on only those whose other end is the site that it claims to be. */
public final class LinkListener {
    private static final Logger LOG = LoggerFactory.getLogger(LinkListener.class);

    private final LinkWire wire;
    private final CallerCheck callers;
    private final Links links;
    private final LinkPorts ports;
    private volatile Optional<Endpoint> forEquals = Optional.empty();

    /** The check applies to equals, since a child always proves a key. */
    public LinkListener(LinkWire wire, CallerCheck callers, Links links) {
        this.wire = wire;
        this.callers = callers;
        this.links = links;
        ports = new LinkPorts(wire.loop, this::answer);
    }

    /** Listens where the networks file says, if there is one. This method blocks. */
    public void listenForEquals() throws BindException {
        if (!wire.settings.listeners().isEmpty()) {
            forEquals = Optional.of(ports.openFirstFree(wire.settings.listeners()));
        }
    }

    /** Listens on these local addresses too. This method blocks. */
    public void listenForChildren(List<String> hosts) throws BindException {
        for (String host : hosts.contains(Endpoint.ALL_ADDRESSES) ? List.of(Endpoint.ALL_ADDRESSES) : hosts) {
            wire.tls.serveChildren(wire.keys::asParent);
            ports.open(new Endpoint(host, wire.settings.port()));
        }
    }

    private void answer(NetSocket socket) {
        Optional<Refusal> objection =
                wire.settings.listeners().isEmpty() ? Optional.empty() : callers.objection(socket);
        wire.tls.answer(socket);
        new GreetingExchange(
                wire.loop,
                socket,
                wire.settings.timeout(),
                (exchange, peer, version) -> {
                    if (wire.tls.isChild(socket)) {
                        takeChild(exchange, peer);
                    } else {
                        objection.ifPresent(refusal -> require(false, "%s", refusal.getMessage()));
                        takeEqual(exchange, peer, version);
                    }
                },
                failure -> LOG.warn(
                        "Closed the connection from {}: {}", socket.remoteAddress(), SiteProblems.describe(failure)));
    }

    private void takeEqual(GreetingExchange exchange, Greeting peer, int version) {
        String site = peer.getFrom();
        require(isOpenToEquals(exchange.socket().localAddress()), "only an invited site may call this address");
        wire.greetings.requireEqual(peer, exchange.socket());
        requireManaged(site);
        if (version < GreetingExchange.VERSION) {
            String outdated = wire.greetings.outdated(site, version);
            links.noteRefusal(site, outdated);
            throw SiteProblems.LINK_DOWN.exception("%s", outdated);
        }
        accept(exchange, peer, null);
    }

    /** A port that has been opened to all for children lets no equal in from further away than before. */
    private boolean isOpenToEquals(SocketAddress called) {
        return forEquals
                .filter(listener -> listener.port() == called.port()
                        && (!listener.isLoopback()
                                || new InetSocketAddress(called.hostAddress(), 0)
                                        .getAddress()
                                        .isLoopbackAddress()))
                .isPresent();
    }

    /** The caller learns no name, and uses up no invitation, before its certificate has been checked and this node can serve it. */
    private void takeChild(GreetingExchange exchange, Greeting peer) {
        String site = SiteNames.check(peer.getFrom());
        X509Certificate shown = LinkTls.peerOf(exchange.socket()).orElseThrow();
        Roster roster = wire.sites.roster();
        CompletableFuture<Void> admitted = roster.refresh()
                .thenApplyAsync(fresh -> wire.keys.checkChild(site, shown), wire.host.blockingExecutor())
                .thenCompose(join -> {
                    require(site.equals(peer.getFrom()), "%s is not in normal form", site);
                    LinkGreetings.requireCalled(wire.sites.names().own(), peer);
                    requireManaged(site);
                    return join.map(report -> roster.record(SiteRights.principalOf(site), site, report))
                            .orElse(completedFuture(null));
                });
        exchange.after(admitted, () -> accept(exchange, peer, EcKeys.encode(shown.getPublicKey())));
        admitted.exceptionallyAsync(failure -> noteRefusal(site, failure), wire.loop);
    }

    /** What a stranger is told stays out of the site's description. */
    private @Nullable Void noteRefusal(String site, Throwable failure) {
        if (Futures.unwrap(failure) instanceof RefusedException refused
                && FleetProblems.isTurnedAway(refused.refusal())
                && !FleetProblems.UNKNOWN_INVITATION.is(refused.refusal())) {
            links.noteRefusal(site, SiteProblems.describe(refused.refusal()));
        }
        return null;
    }

    private void requireManaged(String site) {
        require(
                links.manages(site),
                "another node of %s manages the link to %s",
                wire.sites.names().own(),
                site);
    }

    private void accept(GreetingExchange exchange, Greeting peer, @Nullable ByteBuffer key) {
        exchange.send(wire.greetings.greeting(wire.sites.names().own(), peer.getFrom()));
        links.accept(wire.greetings.finish(exchange, peer, key, false));
    }
}
