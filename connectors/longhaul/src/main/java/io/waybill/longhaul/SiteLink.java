package io.waybill.longhaul;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.LineState;
import io.waybill.avro.link.MeterState;
import io.waybill.avro.link.Payload;
import io.waybill.avro.link.ServiceCall;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.base.Backoff;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.SendPriority;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.Sites;
import io.waybill.longhaul.wire.LinkConnector;
import io.waybill.longhaul.wire.LinkTransport;
import io.waybill.spool.Outboxes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps a connection to one other site, for as long as this node manages that link. Only the event loop may use it. */
final class SiteLink implements LinkConnection.Owner {
    private static final Logger LOG = LoggerFactory.getLogger(SiteLink.class);
    private static final LinkTransport.Route SIPHON = new LinkTransport.Route(SendPriority.BULK, SendOptions.SHARED);
    private static final Backoff BACKOFF = Backoff.ofMillis(100, 3000);
    /** Two connections that come up within this time were dialled from both ends at once. */
    private static final long SIMULTANEOUS_NANOS = Duration.ofSeconds(5).toNanos();
    /** A call waits this long for a link that may be about to come up, on top of the time that the last dial took. */
    private static final Duration CONNECT_WAIT = Duration.ofSeconds(2);

    /** A connection with TLS costs about this many bytes before its first frame. */
    private static final int HANDSHAKE_BYTES = 1500;

    /** Holds what all links of a node share. */
    record Parts(
            EventLoop loop,
            LinkConnector connector,
            Outboxes outboxes,
            Host host,
            String ownSite,
            Map<String, Sites.Handler> handlers,
            RestoreWarnings warnings) {}

    private final Parts parts;
    private final String site;
    private final List<Endpoint> hosts;
    private final ChunkTransfer chunks;
    private final List<CompletableFuture<LinkConnection>> waiting = new ArrayList<>();
    private final LinkMeter meter;
    private @Nullable LinkSession up;

    /** Holds the duration of the last dial. Before the first, that of a distant site is assumed. */
    private Duration dialTime = Duration.ofSeconds(4);

    private long drainRate;

    private @Nullable String lastError;
    private boolean dialling;
    private boolean stopped;
    private int failures;
    private Runnable cancelRedial = () -> {};
    private boolean pausing;

    SiteLink(Parts parts, String site, List<Endpoint> hosts) {
        this.parts = parts;
        this.site = site;
        this.hosts = hosts;
        chunks = new ChunkTransfer(parts.host().chunks(), parts.host().blockingExecutor(), parts.loop());
        meter = new LinkMeter(parts.loop(), parts.outboxes(), site, limits -> applyLimits());
    }

    /** Call this each second. It dials or closes the connection, as the outbox's partition comes to this node or leaves. */
    void review() {
        count();
        if (!parts.outboxes().isManagedHere(site)) {
            hangUp("another node of " + parts.ownSite() + " takes over");
            meter.release();
            return;
        }
        meter.tick();
        if (!pausing) {
            dial();
        }
    }

    /** Completes when the count of bytes is logged. */
    CompletableFuture<Void> stop(String reason) {
        stopped = true;
        hangUp(reason);
        return meter.isKnown() ? meter.refresh(true) : completedFuture(null);
    }

    /** Completes when the logged limits are in force. */
    CompletableFuture<MeterState> measure() {
        return meter.refresh(false)
                .thenApplyAsync(
                        known -> {
                            count();
                            TrafficLimits theirs = up == null
                                    ? TrafficLimits.UNLIMITED
                                    : up.connection.conduit().peerLimits();
                            return new MeterState(
                                    state(), meter.ledger(), drainRate, theirs.paused(), theirs.allowance() == 0);
                        },
                        parts.loop());
    }

    private void hangUp(String reason) {
        if (up != null) {
            up.connection.close(reason);
        }
    }

    LineState state() {
        return new LineState(up != null, up == null ? null : up.connection.address(), lastError);
    }

    CompletableFuture<Payload> call(ServiceCall call) {
        if (meter.ledger().getPaused()) {
            throw Sites.LINK_DOWN.exception("the link to %s is paused", site);
        }
        return connection().thenCompose(connection -> connection.call(call));
    }

    CompletableFuture<Void> pull(List<ChunkRef> wanted) {
        return connection().thenCompose(connection -> chunks.pull(connection, SIPHON, wanted));
    }

    /** Takes a connection into use. A newer one replaces an older one, which the other side must have lost. */
    void adopt(LinkConnector.Greeted greeted) {
        meter.add(HANDSHAKE_BYTES, HANDSHAKE_BYTES);
        LinkConnection connection = new LinkConnection(parts.loop(), greeted, meter.limits(), this);
        if (up != null
                && isSimultaneous(up, connection)
                && connection.dialled != Names.compare(parts.ownSite(), site) < 0) {
            connection.close("both sites dialled, and the other connection stays");
            return;
        }
        if (stopped) {
            connection.close("the node of " + parts.ownSite() + " is stopping");
            return;
        }
        count();
        LinkSession replaced = up;
        up = new LinkSession(parts, connection, chunks);
        if (replaced != null) {
            replaced.stop();
            replaced.connection.close("a newer connection replaces this one");
        }
        applyLimits();
        if (up != null) {
            LOG.info("The link to {} is up, with {}", site, connection.address());
            failures = 0;
            List.copyOf(waiting).forEach(waiter -> waiter.complete(connection));
        }
    }

    private void applyLimits() {
        count();
        if (up != null) {
            up.connection.conduit().setLimits(meter.limits());
        }
    }

    private void count() {
        if (up != null) {
            up.count(meter);
            long measured = up.connection.conduit().drainRate();
            drainRate = measured > 0 ? measured : drainRate;
        }
    }

    private static boolean isSimultaneous(LinkSession older, LinkConnection newer) {
        return older.connection.dialled != newer.dialled
                && older.connection.peer.getRun().equals(newer.peer.getRun())
                && System.nanoTime() - older.since < SIMULTANEOUS_NANOS;
    }

    @Override
    public CompletableFuture<? extends SpecificRecord> answer(
            LinkConnection connection, Object request, LinkTransport.Route route) {
        return requireNonNull(up).answer(request, route);
    }

    @Override
    public void onClosed(LinkConnection connection, String reason) {
        if (up != null && up.connection == connection) {
            count();
            up.stop();
            up = null;
            LOG.warn("The link to {} is down: {}", site, reason);
            lastError = reason;
            pause();
        }
    }

    private CompletableFuture<LinkConnection> connection() {
        if (up != null) {
            return completedFuture(up.connection);
        }
        CompletableFuture<LinkConnection> waiter = new CompletableFuture<>();
        waiting.removeIf(CompletableFuture::isDone);
        waiting.add(waiter);
        Runnable giveUp = () -> waiter.completeExceptionally(Sites.LINK_DOWN.exception(
                "the link to %s is down: %s", site, requireNonNullElse(lastError, "it has not called yet")));
        parts.loop().after(CONNECT_WAIT, () -> parts.loop().after(dialling ? dialTime : Duration.ZERO, giveUp));
        dial();
        return waiter;
    }

    private void dial() {
        if (up != null
                || dialling
                || stopped
                || hosts.isEmpty()
                || !parts.outboxes().isManagedHere(site)) {
            return;
        }
        dialling = true;
        Endpoint contact = hosts.get(failures % hosts.size());
        long began = System.nanoTime();
        parts.connector()
                .dial(
                        site,
                        contact,
                        failures / hosts.size(),
                        greeted -> {
                            dialling = false;
                            dialTime = Duration.ofNanos(System.nanoTime() - began);
                            adopt(greeted);
                        },
                        reason -> {
                            dialling = false;
                            if (up == null) {
                                failed(contact + ": " + reason);
                            }
                        });
    }

    private void failed(String error) {
        if (failures++ < hosts.size() || (hosts.size() == 1 && !error.equals(lastError))) {
            LOG.warn("Cannot reach {} at {}", site, error);
        }
        lastError = error;
        pause();
    }

    /** The pause doubles with each round of all hosts. Its jitter keeps two sites from always dialling at once. */
    private void pause() {
        int round = Math.max(hosts.size(), 1);
        cancelRedial.run();
        pausing = true;
        cancelRedial = parts.loop().after(BACKOFF.jittered(failures % round == 0 ? failures / round : 0), () -> {
            pausing = false;
            dial();
        });
    }
}
