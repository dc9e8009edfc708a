package io.waybill.longhaul.wire;

import io.vertx.core.http.ClientAuth;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetClientOptions;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.vertx.core.net.TCPSSLOptions;
import io.waybill.avro.Refusal;
import io.waybill.avro.link.Greeting;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.link.Dialer;
import io.waybill.eventlog.sites.link.Greeted;
import io.waybill.eventlog.sites.link.Links;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.schemas.MalformedException;
import java.net.BindException;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Dials and accepts connections between sites, and passes on only those whose other end is the site that it claims to be. */
public final class LinkConnector implements Dialer {

    private static final Logger LOG = LoggerFactory.getLogger(LinkConnector.class);
    private static final int CONNECT_MILLIS = 5000;

    private final EventLoop loop;
    private final LinkSettings settings;
    private final SiteNames names;
    private final String identity;
    private final PartialMessageStore partials;
    private final String run = UUID.randomUUID().toString();
    private final NetClient client;

    public LinkConnector(
            EventLoop loop, LinkSettings settings, SiteNames names, String identity, PartialMessageStore partials) {
        this.loop = loop;
        this.settings = settings;
        this.names = names;
        this.identity = identity;
        this.partials = partials;
        NetClientOptions options =
                new NetClientOptions().setConnectTimeout(CONNECT_MILLIS).setHostnameVerificationAlgorithm("");
        configure(options);
        client = loop.vertx().createNetClient(options);
    }

    /** Blocks until a port is bound. */
    public void listen(CallerCheck callers, Links links) throws BindException {
        NetServerOptions options = new NetServerOptions().setClientAuth(ClientAuth.REQUIRED);
        configure(options);
        Iterator<Endpoint> choices = settings.listeners().iterator();
        while (choices.hasNext()) {
            NetServer server = loop.vertx()
                    .createNetServer(options)
                    .exceptionHandler(failure -> LOG.warn(
                            "Closed a connection in its TLS handshake: {}", GreetingExchange.describe(failure)))
                    .connectHandler(socket -> answer(socket, callers, links));
            try {
                loop.listen(server, choices.next());
                return;
            } catch (BindException taken) {
                if (!choices.hasNext()) {
                    throw taken;
                }
            }
        }
    }

    @Override
    public List<Endpoint> contactsOf(String site) {
        return settings.networks().contactsOf(site);
    }

    @Override
    public void dial(
            String site, Endpoint contact, int failures, Consumer<Greeted> onGreeted, Consumer<String> onFailure) {
        Duration timeout = Conduit.greetingTimeoutAfter(failures, settings.timeout());
        client.connect(contact.port(), contact.host())
                .onSuccess(socket -> new GreetingExchange(
                                loop,
                                socket,
                                timeout,
                                (exchange, peer, version) -> {
                                    checkIdentity(peer, socket);
                                    require(
                                            site.equals(peer.getFrom()),
                                            "%s answered a call to %s",
                                            peer.getFrom(),
                                            site);
                                    require(version > 1, "%s", outdated(site, version));
                                    Greeted greeted = finish(exchange, socket, peer, true);
                                    if (version == GreetingExchange.VERSION) {
                                        onGreeted.accept(greeted);
                                    } else {
                                        // Release 2 has opened its conduit by now, and shows the reason for which that
                                        // is closed.
                                        greeted.opener()
                                                .apply(TrafficLimits.UNLIMITED, new ClosedAtOnce())
                                                .close(outdated(site, version));
                                        onFailure.accept(outdated(site, version));
                                    }
                                },
                                onFailure)
                        .send(greetingTo(site)))
                .onFailure(failure -> onFailure.accept(GreetingExchange.describe(failure)));
    }

    private void answer(NetSocket socket, CallerCheck callers, Links links) {
        Optional<Refusal> objection = callers.objection(socket);
        new GreetingExchange(
                loop,
                socket,
                settings.timeout(),
                (exchange, peer, version) -> {
                    String site = peer.getFrom();
                    objection.ifPresent(refusal -> require(false, "%s", refusal.getMessage()));
                    checkIdentity(peer, socket);
                    require(links.manages(site), "another node of %s manages the link to %s", names.own(), site);
                    if (version < GreetingExchange.VERSION) {
                        links.noteRefusal(site, outdated(site, version));
                        throw new MalformedException(outdated(site, version));
                    }
                    exchange.send(greetingTo(site));
                    links.accept(finish(exchange, socket, peer, false));
                },
                reason -> LOG.warn("Closed the connection from {}: {}", socket.remoteAddress(), reason));
    }

    private Greeting greetingTo(String site) {
        return new Greeting(names.own(), site, identity, run);
    }

    private String outdated(String site, int version) {
        return "%1$s runs release %2$d, whose link protocol %3$s no longer speaks; upgrade all nodes of %1$s. What waits at either site is kept"
                .formatted(site, version, names.own());
    }

    private Greeted finish(GreetingExchange exchange, NetSocket socket, Greeting peer, boolean dialled) {
        return new Greeted(
                peer.getFrom(),
                peer.getRun(),
                dialled,
                String.valueOf(socket.remoteAddress()),
                exchange.finish(Greeted.conduitSettings(peer.getFrom(), dialled, settings.timeout(), partials)));
    }

    private void checkIdentity(Greeting peer, NetSocket socket) {
        String site = peer.getFrom();
        require(peer.getTo().equals(names.own()), "%s called %s, but reached %s", site, peer.getTo(), names.own());
        require(
                names.others().contains(site),
                "%s is not among the other sites in the networks file of %s",
                site,
                names.own());
        require(
                settings.credentials()
                        .map(credentials -> credentials.proves(site, socket))
                        .orElse(true),
                "the certificate shown is not the one that %s has for %s",
                names.own(),
                site);
    }

    private static void require(boolean met, String problem, Object... arguments) {
        if (!met) {
            throw new MalformedException(String.format(Locale.ROOT, problem, arguments));
        }
    }

    private void configure(TCPSSLOptions options) {
        settings.credentials().ifPresent(credentials -> credentials.secure(options));
    }

    private static final class ClosedAtOnce implements Conduit.Listener {
        @Override
        public void onMessage(SendPriority priority, int flow, byte[] message) {}

        @Override
        public boolean isWaiting() {
            return false;
        }

        @Override
        public void onClosed(String reason) {}
    }
}
