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
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.Remnants;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.longhaul.LinkSettings;
import io.waybill.schemas.MalformedException;
import java.net.BindException;
import java.time.Duration;
import java.util.Iterator;
import java.util.Locale;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Dials and takes connections, and lets through only those whose other end is the site that it claims to be. */
public final class Switchboard {
    public static final String INCARNATION = "[\\w-]{1,64}";

    private static final Logger LOG = LoggerFactory.getLogger(Switchboard.class);
    private static final int CONNECT_MILLIS = 5000;
    private static final int NEWEST_VERSION = 2;

    /**
     * A wire on which both greetings have been exchanged.
     *
     * @param current whether this end offered its newest version
     */
    public record Line(Wire wire, Greeting peer, boolean dialled, boolean current) {}

    /** Decides on those who call. */
    public interface Desk {
        /** If not, the caller is sent on to the next host. */
        boolean manages(String site);

        /** Why a caller that speaks version 1 cannot be served now, if so. */
        Optional<String> turnAway(String site);

        void onLine(Line line);
    }

    private final Loop loop;
    private final LinkSettings settings;
    private final SiteNames names;
    private final Host host;
    private final Remnants remnants;
    private final String run = UUID.randomUUID().toString();
    private final NetClient client;

    public Switchboard(Loop loop, LinkSettings settings, SiteNames names, Host host, Remnants remnants) {
        this.loop = loop;
        this.settings = settings;
        this.names = names;
        this.host = host;
        this.remnants = remnants;
        NetClientOptions options =
                new NetClientOptions().setConnectTimeout(CONNECT_MILLIS).setHostnameVerificationAlgorithm("");
        configure(options);
        client = loop.vertx().createNetClient(options);
    }

    /** Blocks until it listens. */
    public void listen(CallerCheck callers, Desk desk) throws BindException {
        NetServerOptions options = new NetServerOptions().setClientAuth(ClientAuth.REQUIRED);
        configure(options);
        Iterator<Endpoint> choices = settings.listeners().iterator();
        while (choices.hasNext()) {
            NetServer server = loop.vertx()
                    .createNetServer(options)
                    .exceptionHandler(failure ->
                            LOG.warn("Closed a connection in its TLS handshake: {}", PlainWire.describe(failure)))
                    .connectHandler(socket -> new Handshake(
                            socket,
                            null,
                            settings.timeout(),
                            desk,
                            callers.objection(socket),
                            desk::onLine,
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
    public void dial(String site, Endpoint contact, int failures, Consumer<Line> onLine, Consumer<String> onFailure) {
        Duration patience = Conduit.patienceAfter(failures, settings.timeout());
        client.connect(contact.port(), contact.host())
                .onSuccess(socket ->
                        new Handshake(socket, site, patience, null, Optional.empty(), onLine, onFailure).greet(site))
                .onFailure(failure -> onFailure.accept(PlainWire.describe(failure)));
    }

    private void configure(TCPSSLOptions options) {
        settings.credentials().ifPresent(credentials -> credentials.secure(options));
    }

    private final class Handshake implements Wire.Listener {
        private final NetSocket socket;
        private final @Nullable String dialled;

        /** Null at the end that dialled. */
        private final @Nullable Desk desk;

        private final Optional<Refusal> objection;
        private final Consumer<Line> onLine;
        private final Consumer<String> onFailure;
        private final PlainWire wire;
        private final boolean current = host.edition() >= Edition.SECOND;

        Handshake(
                NetSocket socket,
                @Nullable String dialled,
                Duration patience,
                @Nullable Desk desk,
                Optional<Refusal> objection,
                Consumer<Line> onLine,
                Consumer<String> onFailure) {
            this.socket = socket;
            this.dialled = dialled;
            this.desk = desk;
            this.objection = objection;
            this.onLine = onLine;
            this.onFailure = onFailure;
            // Until all of this site's nodes know priorities, one that does not may take the link over.
            wire = new PlainWire(
                    loop, socket, current ? NEWEST_VERSION : PlainWire.VERSION, patience, settings.timeout(), this);
        }

        void greet(String site) {
            wire.greet(new Greeting(names.own(), site, host.lineage().incarnation(), run));
        }

        @Override
        public void onFrame(Object body, Wire.Route route) {
            if (!(body instanceof Greeting peer)) {
                throw new MalformedException("its first frame is not a greeting");
            }
            check(peer);
            Optional<String> refusal =
                    desk != null && wire.isAgreed() ? desk.turnAway(peer.getFrom()) : Optional.empty();
            if (refusal.isPresent()) {
                // It dials again at once after a greeting, and soon after a refusal. Each dial costs a handshake.
                loop.after(settings.timeout().multipliedBy(2).dividedBy(3), () -> wire.close(refusal.get()));
                return;
            }
            if (dialled == null) {
                greet(peer.getFrom());
            }
            onLine.accept(new Line(
                    wire.agreed(new Conduit.Settings(
                            dialled != null,
                            settings.timeout(),
                            Wire.MAX_FRAME_BYTES,
                            remnants,
                            "site " + peer.getFrom(),
                            true)),
                    peer,
                    dialled != null,
                    current));
        }

        private void check(Greeting peer) {
            String site = peer.getFrom();
            require(
                    objection.isEmpty(),
                    "%s",
                    objection.map(Refusal::getMessage).orElse(""));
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
            require(peer.getIncarnation().matches(INCARNATION), "the incarnation of %s is malformed", site);
            require(desk == null || desk.manages(site), "another node of %s manages the link to %s", names.own(), site);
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
