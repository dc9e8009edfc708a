package io.waybill.eventlog.sites.link;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.link.LineState;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.line.TrafficLimits;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps a connection to one other site, for as long as this node manages that link. Only the links' thread may use it. */
final class SiteLink {
    private static final Logger LOG = LoggerFactory.getLogger(SiteLink.class);

    /** Two connections that come up within this time were dialled from both ends at once. */
    private static final long SIMULTANEOUS_NANOS = Duration.ofSeconds(5).toNanos();

    /** A call waits this long for a link that may be about to come up, on top of the time that the last dial took. */
    private static final Duration CONNECT_WAIT = Duration.ofSeconds(2);

    /** A connection with TLS costs about this many bytes before its first frame. */
    private static final int HANDSHAKE_BYTES = 1500;

    private final LinkParts parts;
    private final String site;
    private final List<CompletableFuture<LinkSession>> waiting = new ArrayList<>();
    private final LinkMeter meter;
    private @Nullable LinkSession up;

    /** Holds the duration of the last dial. Before the first, that of a distant site is assumed. */
    private Duration dialTime = Duration.ofSeconds(4);

    private long drainRate;
    private @Nullable String lastError;
    private boolean dialling;
    private boolean stopped;
    private int failures;

    /** Counts how often in a row the site has turned this one away. */
    private int refusals;

    private boolean turnedAway;

    /** That of the site's entry in the roster. */
    private long revision;

    private @Nullable Instant since;

    private Runnable cancelRedial = () -> {};
    private boolean pausing;

    SiteLink(LinkParts parts, String site) {
        this.parts = parts;
        this.site = site;
        meter = new LinkMeter(parts.loop(), parts.sites().log(), site, limits -> applyLimits());
    }

    /** Call this each second. It dials or closes the connection, as the stream's partition comes to this node or leaves. */
    void review() {
        count();
        if (!parts.manages(site)) {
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
        return meter.traffic() == null ? completedFuture(null) : meter.refresh(true);
    }

    /** Completes when the logged limits are in force. */
    CompletableFuture<Void> refreshLimits() {
        return meter.refresh(false);
    }

    LineState state() {
        count();
        LinkSession serving = up != null && up.connection.isServing() ? up : null;
        TrafficLimits theirs = serving == null
                ? TrafficLimits.UNLIMITED
                : serving.connection.conduit().peerLimits();
        return new LineState(
                site,
                serving == null ? null : serving.greeted.address(),
                lastError,
                meter.traffic(),
                drainRate,
                theirs.paused(),
                theirs.allowance() == 0,
                since,
                meter.lastContact());
    }

    CompletableFuture<SpecificRecord> call(SpecificRecord request) {
        LinkTraffic traffic = meter.traffic();
        if (traffic != null && traffic.getPaused()) {
            throw SiteProblems.LINK_DOWN.exception("the link to %s is paused", site);
        }
        return session().thenCompose(session -> session.call(request));
    }

    /** A site whose entry has changed is dialled at once, since it may have a new key or address. */
    void onRosterChanged() {
        if (up != null) {
            up.onRosterChanged();
        }
        long latest = parts.sites().roster().entry(site).getRevision();
        if (latest != revision) {
            revision = latest;
            failures = 0;
            refusals = 0;
            turnedAway = false;
            cancelRedial.run();
            pausing = false;
            dial();
        }
    }

    void retryRefused() {
        if (up != null) {
            up.retryRefused();
        }
    }

    /** Takes a connection into use. A newer one replaces an older one, which the other side must have lost. */
    void adopt(Greeted greeted) {
        meter.add(HANDSHAKE_BYTES, HANDSHAKE_BYTES);
        LinkSession session = new LinkSession(parts, greeted, meter, this::onClosed);
        if (up != null
                && isSimultaneous(up, greeted)
                && greeted.dialled() != Names.compare(parts.ownSite(), site) < 0) {
            session.connection.close("both sites dialled, and the other connection stays");
            return;
        }
        if (stopped) {
            session.connection.close("the node of " + parts.ownSite() + " is stopping");
            return;
        }
        LinkSession replaced = up;
        since = replaced == null ? now() : since;
        refusals = 0;
        turnedAway = false;
        up = session;
        if (replaced != null) {
            replaced.connection.close("a newer connection replaces this one");
        }
        applyLimits();
        if (up != null) {
            LOG.info("The link to {} is up, with {}", site, greeted.address());
            List.copyOf(waiting).forEach(waiter -> waiter.complete(session));
        }
    }

    /** Records why a site that has dialled was turned away. */
    void refused(String reason) {
        if (up == null) {
            lastError = reason;
        }
    }

    private void onClosed(LinkSession session, String reason) {
        if (session.equals(up)) {
            up = null;
            since = now();
            meter.onConnectionClosed();
            LOG.warn("The link to {} is down: {}", site, reason);
            lastError = reason;
            // A site that ends each connection before it has served is not dialled ever faster.
            failures = session.connection.hasServed() ? 0 : failures + 1;
            pause();
        }
    }

    private void hangUp(String reason) {
        if (up != null) {
            up.connection.close(reason);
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
            up.count();
            long measured = up.connection.conduit().drainRate();
            drainRate = measured > 0 ? measured : drainRate;
        }
    }

    private boolean isSimultaneous(LinkSession older, Greeted newer) {
        return older.greeted.dialled() != newer.dialled()
                && older.greeted.run().equals(newer.run())
                && parts.loop().nanos() - older.since < SIMULTANEOUS_NANOS;
    }

    private CompletableFuture<LinkSession> session() {
        if (up != null) {
            return completedFuture(up);
        }
        CompletableFuture<LinkSession> waiter = new CompletableFuture<>();
        waiting.removeIf(CompletableFuture::isDone);
        waiting.add(waiter);
        Runnable giveUp = () -> waiter.completeExceptionally(SiteProblems.LINK_DOWN.exception(
                "the link to %s is down: %s", site, requireNonNullElse(lastError, "it has not called yet")));
        parts.loop().after(CONNECT_WAIT, () -> parts.loop().after(dialling ? dialTime : Duration.ZERO, giveUp));
        dial();
        return waiter;
    }

    private void dial() {
        if (up != null || dialling || stopped) {
            return;
        }
        List<Endpoint> hosts = parts.dialer().contactsOf(site);
        if (hosts.isEmpty() || !parts.manages(site)) {
            return;
        }
        dialling = true;
        Endpoint contact = hosts.get(failures % hosts.size());
        long began = parts.loop().nanos();
        parts.dialer()
                .dial(
                        site,
                        contact,
                        failures / hosts.size(),
                        greeted -> {
                            dialling = false;
                            dialTime = Duration.ofNanos(parts.loop().nanos() - began);
                            adopt(greeted);
                        },
                        failure -> {
                            dialling = false;
                            if (up == null) {
                                refusals = RedialPauses.countRefusals(refusals, failure);
                                failed(contact, failure, hosts.size());
                            }
                        });
    }

    /** That the site turns this one away says more than that another of its addresses is dead. */
    private void failed(Endpoint contact, Refusal failure, int hosts) {
        String error = contact + ": " + SiteProblems.describe(failure);
        if (failures++ < hosts || (hosts == 1 && !error.equals(lastError))) {
            LOG.warn("Cannot reach {} at {}", site, error);
        }
        if (!turnedAway || FleetProblems.isTurnedAway(failure)) {
            lastError = error;
            turnedAway = FleetProblems.isTurnedAway(failure);
        }
        pause();
    }

    private Instant now() {
        return parts.loop().now().truncatedTo(ChronoUnit.MILLIS);
    }

    private void pause() {
        int round = Math.max(parts.dialer().contactsOf(site).size(), 1);
        cancelRedial.run();
        pausing = true;
        cancelRedial = parts.loop()
                .after(
                        RedialPauses.after(failures % round == 0 ? failures / round : 0, refusals, parts.random()),
                        () -> {
                            pausing = false;
                            dial();
                        });
    }
}
