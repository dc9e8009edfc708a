package io.waybill.longhaul.wire;

import io.vertx.core.net.NetSocket;
import io.waybill.avro.link.Greeting;
import io.waybill.avro.site.SiteRole;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.link.Greeted;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.longhaul.settings.LinkSettings;
import java.nio.ByteBuffer;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Makes and checks what both ends of a connection between sites have in common. */
final class LinkGreetings {
    private final SiteService sites;
    private final LinkSettings settings;
    private final PartialMessageStore partials;
    private final String run = UUID.randomUUID().toString();

    LinkGreetings(SiteService sites, LinkSettings settings, PartialMessageStore partials) {
        this.sites = sites;
        this.settings = settings;
        this.partials = partials;
    }

    static void require(boolean met, String problem, Object... arguments) {
        if (!met) {
            throw SiteProblems.LINK_DOWN.exception(problem, arguments);
        }
    }

    static void requireCalled(String own, Greeting peer) {
        require(peer.getTo().equals(own), "%s called %s, but reached %s", peer.getFrom(), peer.getTo(), own);
    }

    Greeting greeting(String own, String site) {
        return new Greeting(own, site, sites.log().identity(), run);
    }

    String outdated(String site, int version) {
        return "%1$s runs release %2$d, whose link protocol %3$s no longer speaks; upgrade all nodes of %1$s. What waits at either site is kept"
                .formatted(site, version, sites.names().own());
    }

    /** Refuses a peer unless it is a site of the networks file, which has neither been retired nor become a parent or a child. */
    void requireEqual(Greeting peer, NetSocket socket) {
        String site = peer.getFrom();
        String own = sites.names().own();
        requireCalled(own, peer);
        require(
                sites.names().listed().contains(site),
                "%s is not among the other sites in the networks file of %s",
                site,
                own);
        require(
                settings.credentials()
                        .map(credentials -> LinkTls.peerOf(socket)
                                .filter(shown -> credentials.isPinned(site, shown))
                                .isPresent())
                        .orElse(true),
                "the certificate shown is not the one that %s has for %s",
                own,
                site);
        sites.roster().requireNotRetired(site);
        if (sites.roster().entry(site).getRole() != SiteRole.EQUAL) {
            throw FleetProblems.REPLACED.exception(
                    "%s knows %s by an invitation now, and no longer by the networks file", own, site);
        }
    }

    /** The key is the one that a parent or a child has proved. */
    Greeted finish(GreetingExchange exchange, Greeting peer, @Nullable ByteBuffer key, boolean dialled) {
        return new Greeted(
                peer.getFrom(),
                peer.getRun(),
                key,
                dialled,
                String.valueOf(exchange.socket().remoteAddress()),
                exchange.finish(Greeted.conduitSettings(peer.getFrom(), dialled, settings.timeout(), partials)));
    }
}
