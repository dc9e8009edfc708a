package io.waybill.longhaul;

import io.vertx.core.http.ClientAuth;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetClientOptions;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.vertx.core.net.TCPSSLOptions;
import io.waybill.avro.link.Greeting;
import io.waybill.eventlog.net.Endpoint;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.schemas.MalformedException;
import java.net.BindException;
import java.util.Iterator;
import java.util.Locale;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Dials and takes connections, and lets through only those whose other end is the site that it claims to be. */
final class Switchboard {
    private static final Logger LOG = LoggerFactory.getLogger(Switchboard.class);
    private static final int CONNECT_MILLIS = 5000;

    /** A wire on which both greetings have been exchanged. */
    record Line(Wire wire, Greeting peer, boolean dialled) {}

    private final Loop loop;
    private final LinkSettings settings;
    private final SiteNames names;
    private final String incarnation;
    private final String run = UUID.randomUUID().toString();
    private final NetClient client;

    Switchboard(Loop loop, LinkSettings settings, SiteNames names, String incarnation) {
        this.loop = loop;
        this.settings = settings;
        this.names = names;
        this.incarnation = incarnation;
        NetClientOptions options =
                new NetClientOptions().setConnectTimeout(CONNECT_MILLIS).setHostnameVerificationAlgorithm("");
        configure(options);
        client = loop.vertx().createNetClient(options);
    }

    /** Blocks until it listens. A caller whose site is not {@code managed} by this node is sent on to the next host. */
    void listen(Predicate<String> managed, Consumer<Line> onLine) throws BindException {
        NetServerOptions options = new NetServerOptions().setClientAuth(ClientAuth.REQUIRED);
        configure(options);
        Iterator<Endpoint> choices = settings.listeners().iterator();
        while (choices.hasNext()) {
            NetServer server = loop.vertx()
                    .createNetServer(options)
                    .exceptionHandler(
                            failure -> LOG.warn("Closed a connection in its TLS handshake: {}", Wire.describe(failure)))
                    .connectHandler(socket -> new Handshake(
                            socket,
                            null,
                            managed,
                            onLine,
                            reason -> LOG.warn("Closed the connection from {}: {}", socket.remoteAddress(), reason)));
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

    /** Call it on the loop. Just one of the two handlers is called, there too. */
    void dial(String site, Endpoint host, Consumer<Line> onLine, Consumer<String> onFailure) {
        client.connect(host.port(), host.host())
                .onSuccess(socket -> new Handshake(socket, site, any -> true, onLine, onFailure).greet(site))
                .onFailure(failure -> onFailure.accept(Wire.describe(failure)));
    }

    private void configure(TCPSSLOptions options) {
        settings.credentials().ifPresent(credentials -> credentials.secure(options));
    }

    private final class Handshake implements Wire.Listener {
        private final NetSocket socket;
        private final @Nullable String dialled;
        private final Predicate<String> managed;
        private final Consumer<Line> onLine;
        private final Consumer<String> onFailure;
        private final Wire wire;

        Handshake(
                NetSocket socket,
                @Nullable String dialled,
                Predicate<String> managed,
                Consumer<Line> onLine,
                Consumer<String> onFailure) {
            this.socket = socket;
            this.dialled = dialled;
            this.managed = managed;
            this.onLine = onLine;
            this.onFailure = onFailure;
            wire = new Wire(loop, socket, settings.timeout(), this);
        }

        void greet(String site) {
            wire.send(new Greeting(names.own(), site, incarnation, run));
        }

        @Override
        public void onFrame(Object body) {
            if (!(body instanceof Greeting peer)) {
                throw new MalformedException("its first frame is not a greeting");
            }
            check(peer);
            if (dialled == null) {
                greet(peer.getFrom());
            }
            onLine.accept(new Line(wire, peer, dialled != null));
        }

        private void check(Greeting peer) {
            String site = peer.getFrom();
            require(peer.getTo().equals(names.own()), "%s called %s, but reached %s", site, peer.getTo(), names.own());
            require(
                    names.others().contains(site),
                    "%s is not among the other sites in the networks file of %s",
                    site,
                    names.own());
            require(dialled == null || dialled.equals(site), "%s answered a call to %s", site, String.valueOf(dialled));
            require(
                    settings.credentials()
                            .map(credentials -> credentials.proves(site, socket))
                            .orElse(true),
                    "the certificate shown is not the one that %s has for %s",
                    names.own(),
                    site);
            require(peer.getIncarnation().matches("[\\w-]{1,64}"), "the incarnation of %s is malformed", site);
            require(managed.test(site), "another node of %s manages the link to %s", names.own(), site);
        }

        private static void require(boolean met, String problem, Object... arguments) {
            if (!met) {
                throw new MalformedException(String.format(Locale.ROOT, problem, arguments));
            }
        }

        @Override
        public void onClosed(String reason) {
            onFailure.accept(reason);
        }
    }
}
