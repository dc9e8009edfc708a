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
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.schemas.MalformedException;
import java.net.BindException;
import java.time.Duration;
import java.util.Iterator;
import java.util.Locale;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Dials and accepts connections between sites, and passes on only those whose other end is the site that it claims to be. */
public final class LinkConnector {
    public static final String INCARNATION = "[\\w-]{1,64}";

    private static final Logger LOG = LoggerFactory.getLogger(LinkConnector.class);
    private static final int CONNECT_MILLIS = 5000;

    /** Holds a connection on which both sites have greeted. This site made the call if {@code dialled} is set. */
    public record Greeted(LinkTransport transport, Greeting peer, boolean dialled) {}

    public interface Acceptor {
        /** Returns whether this node manages the link to that site. If not, the caller is refused and tries the next host. */
        boolean manages(String site);

        void accept(Greeted connection);
    }

    private final EventLoop loop;
    private final LinkSettings settings;
    private final SiteNames names;
    private final Host host;
    private final PartialMessageStore partials;
    private final String run = UUID.randomUUID().toString();
    private final NetClient client;

    public LinkConnector(
            EventLoop loop, LinkSettings settings, SiteNames names, Host host, PartialMessageStore partials) {
        this.loop = loop;
        this.settings = settings;
        this.names = names;
        this.host = host;
        this.partials = partials;
        NetClientOptions options =
                new NetClientOptions().setConnectTimeout(CONNECT_MILLIS).setHostnameVerificationAlgorithm("");
        configure(options);
        client = loop.vertx().createNetClient(options);
    }

    /** Blocks until a port is bound. */
    public void listen(CallerCheck callers, Acceptor acceptor) throws BindException {
        NetServerOptions options = new NetServerOptions().setClientAuth(ClientAuth.REQUIRED);
        configure(options);
        Iterator<Endpoint> choices = settings.listeners().iterator();
        while (choices.hasNext()) {
            NetServer server = loop.vertx()
                    .createNetServer(options)
                    .exceptionHandler(failure -> LOG.warn(
                            "Closed a connection in its TLS handshake: {}", GreetingExchange.describe(failure)))
                    .connectHandler(socket -> answer(socket, callers, acceptor));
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

    /** Call this on the event loop. Exactly one of the two handlers is called, also on the loop. */
    public void dial(
            String site, Endpoint contact, int failures, Consumer<Greeted> onGreeted, Consumer<String> onFailure) {
        Duration timeout = Conduit.greetingTimeoutAfter(failures, settings.timeout());
        client.connect(contact.port(), contact.host())
                .onSuccess(socket -> new GreetingExchange(
                                loop,
                                socket,
                                timeout,
                                (exchange, peer) -> {
                                    checkIdentity(peer, socket);
                                    require(
                                            site.equals(peer.getFrom()),
                                            "%s answered a call to %s",
                                            peer.getFrom(),
                                            site);
                                    onGreeted.accept(finish(exchange, peer, true));
                                },
                                onFailure)
                        .send(greetingTo(site)))
                .onFailure(failure -> onFailure.accept(GreetingExchange.describe(failure)));
    }

    private void answer(NetSocket socket, CallerCheck callers, Acceptor acceptor) {
        Optional<Refusal> objection = callers.objection(socket);
        new GreetingExchange(
                loop,
                socket,
                settings.timeout(),
                (exchange, peer) -> {
                    String site = peer.getFrom();
                    objection.ifPresent(refusal -> require(false, "%s", refusal.getMessage()));
                    checkIdentity(peer, socket);
                    require(acceptor.manages(site), "another node of %s manages the link to %s", names.own(), site);
                    exchange.send(greetingTo(site));
                    acceptor.accept(finish(exchange, peer, false));
                },
                reason -> LOG.warn("Closed the connection from {}: {}", socket.remoteAddress(), reason));
    }

    private Greeting greetingTo(String site) {
        return new Greeting(names.own(), site, host.lineage().incarnation(), run);
    }

    private Greeted finish(GreetingExchange exchange, Greeting peer, boolean dialled) {
        Conduit.Settings conduit = new Conduit.Settings(
                dialled, settings.timeout(), LinkTransport.MAX_FRAME_BYTES, partials, "site " + peer.getFrom(), true);
        return new Greeted(exchange.finish(conduit), peer, dialled);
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
        require(peer.getIncarnation().matches(INCARNATION), "the incarnation of %s is malformed", site);
    }

    private static void require(boolean met, String problem, Object... arguments) {
        if (!met) {
            throw new MalformedException(String.format(Locale.ROOT, problem, arguments));
        }
    }

    private void configure(TCPSSLOptions options) {
        settings.credentials().ifPresent(credentials -> credentials.secure(options));
    }
}
