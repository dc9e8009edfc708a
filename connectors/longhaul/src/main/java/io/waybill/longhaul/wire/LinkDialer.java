package io.waybill.longhaul.wire;

import static io.waybill.longhaul.wire.LinkGreetings.require;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.netty.handler.ssl.SslContext;
import io.vertx.core.Handler;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetClientOptions;
import io.vertx.core.net.NetSocket;
import io.waybill.avro.Refusal;
import io.waybill.avro.link.Greeting;
import io.waybill.avro.site.Enrolment;
import io.waybill.avro.site.RecordAddressReached;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.line.Conduit;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.sites.Roster;
import io.waybill.eventlog.sites.link.Dialer;
import io.waybill.eventlog.sites.link.Greeted;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.roster.Addresses;
import io.waybill.eventlog.sites.rules.roster.ParentRules;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Dials the parent and the equals of this site, and passes on only the connections whose other end is the site that was called. */
public final class LinkDialer implements Dialer {
    private static final int CONNECT_MILLIS = 5000;

    private final LinkWire wire;
    private final Roster roster;
    private final NetClient client;

    /** These are the TLS settings for the last certificate that was shown to a parent, which take a while to make. */
    private Map.@Nullable Entry<ByteBuffer, CompletableFuture<SslContext>> toParent;

    public LinkDialer(LinkWire wire) {
        this.wire = wire;
        roster = wire.sites.roster();
        client = wire.loop.vertx().createNetClient(new NetClientOptions().setConnectTimeout(CONNECT_MILLIS));
    }

    @Override
    public List<Endpoint> contactsOf(String site) {
        RosterEntry entry = roster.entry(site);
        if (entry.getState() != SiteState.JOINED) {
            return List.of();
        }
        return switch (entry.getRole()) {
            case EQUAL -> wire.settings.networks().contactsOf(site);
            case PARENT -> Addresses.parse(ParentRules.addressesOf(entry));
            case CHILD -> List.of();
        };
    }

    @Override
    public void dial(
            String site, Endpoint contact, int failures, Consumer<Greeted> onGreeted, Consumer<Refusal> onFailure) {
        RosterEntry entry = roster.entry(site);
        if (entry.getRole() != SiteRole.PARENT) {
            connect(contact, onFailure, socket -> {
                wire.tls.dialEqual(socket, contact);
                greet(
                                socket,
                                failures,
                                onFailure,
                                (exchange, peer, version) ->
                                        takeEqual(site, exchange, peer, version, onGreeted, onFailure))
                        .send(wire.greetings.greeting(wire.sites.names().own(), site));
            });
            return;
        }
        Enrolment enrolment = requireNonNull(entry.getEnrolment());
        callParent(site, enrolment, contact, failures, onFailure, (exchange, peer) -> {
            if (!entry.getFormerAddresses().isEmpty()) {
                roster.record(Call.NODE, site, new RecordAddressReached(contact.toString()));
            }
            onGreeted.accept(wire.greetings.finish(exchange, peer, enrolment.getParentKey(), true));
        });
    }

    /** Shows an inviter this site's key, and hangs up. Completes with nothing if it was accepted. Call this on the links' thread. */
    public CompletableFuture<Optional<Refusal>> askToJoin(
            String inviter, Enrolment enrolment, Endpoint contact, int failures) {
        CompletableFuture<Optional<Refusal>> outcome = new CompletableFuture<>();
        callParent(
                inviter,
                enrolment,
                contact,
                failures,
                failure -> outcome.complete(Optional.of(failure)),
                (exchange, peer) -> {
                    closeAtOnce(
                            wire.greetings.finish(exchange, peer, enrolment.getParentKey(), true),
                            "it has joined, and calls again");
                    outcome.complete(Optional.empty());
                });
        return outcome;
    }

    private void callParent(
            String site,
            Enrolment enrolment,
            Endpoint contact,
            int failures,
            Consumer<Refusal> onFailure,
            BiConsumer<GreetingExchange, Greeting> onGreeting) {
        contextFor(enrolment)
                .whenCompleteAsync(
                        (context, failure) -> {
                            if (failure != null) {
                                onFailure.accept(GreetingExchange.describe(failure));
                                return;
                            }
                            connect(contact, onFailure, socket -> {
                                LinkTls.dialParent(socket, contact, context);
                                greet(socket, failures, onFailure, (exchange, peer, version) -> {
                                            requireAnswerFrom(site, peer);
                                            onGreeting.accept(exchange, peer);
                                        })
                                        .send(wire.greetings.greeting(enrolment.getName(), site));
                            });
                        },
                        wire.loop);
    }

    private CompletableFuture<SslContext> contextFor(Enrolment enrolment) {
        if (toParent == null
                || !toParent.getKey().equals(enrolment.getCertificate())
                || toParent.getValue().isCompletedExceptionally()) {
            toParent = Map.entry(
                    enrolment.getCertificate(),
                    supplyAsync(
                            () -> LinkTls.toParent(wire.keys.asChild(enrolment), enrolment.getParentKey()),
                            wire.host.blockingExecutor()));
        }
        return toParent.getValue();
    }

    private void takeEqual(
            String site,
            GreetingExchange exchange,
            Greeting peer,
            int version,
            Consumer<Greeted> onGreeted,
            Consumer<Refusal> onFailure) {
        wire.greetings.requireEqual(peer, exchange.socket());
        requireAnswerFrom(site, peer);
        String outdated = wire.greetings.outdated(site, version);
        require(version > 1, "%s", outdated);
        Greeted greeted = wire.greetings.finish(exchange, peer, null, true);
        if (version == GreetingExchange.VERSION) {
            onGreeted.accept(greeted);
        } else {
            // Release 2 has opened its conduit by now, and shows the reason for which that is closed.
            closeAtOnce(greeted, outdated);
            onFailure.accept(SiteProblems.LINK_DOWN.refusal("%s", outdated));
        }
    }

    private void connect(Endpoint contact, Consumer<Refusal> onFailure, Handler<NetSocket> onConnected) {
        client.connect(contact.port(), contact.host())
                .onSuccess(onConnected)
                .onFailure(failure -> onFailure.accept(GreetingExchange.describe(failure)));
    }

    private GreetingExchange greet(
            NetSocket socket, int failures, Consumer<Refusal> onFailure, GreetingExchange.Listener listener) {
        return new GreetingExchange(
                wire.loop,
                socket,
                Conduit.greetingTimeoutAfter(failures, wire.settings.timeout()),
                listener,
                onFailure);
    }

    private static void requireAnswerFrom(String site, Greeting peer) {
        require(site.equals(peer.getFrom()), "%s answered a call to %s", peer.getFrom(), site);
    }

    private static void closeAtOnce(Greeted connection, String reason) {
        connection.opener().apply(TrafficLimits.UNLIMITED, new ClosedAtOnce()).close(reason);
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
