package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.runAsync;
import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.site.Invitation;
import io.waybill.avro.site.InvitationInfo;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.Inviter;
import io.waybill.eventlog.sites.Roster;
import io.waybill.eventlog.sites.rules.roster.FleetProblems;
import io.waybill.longhaul.keys.FleetKeys;
import io.waybill.longhaul.wire.LinkListener;
import java.net.BindException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Gives the roster this site's key as a parent, and keeps the node listening wherever the roster says that children dial. */
final class KeyedInviter implements Inviter {
    private static final Logger LOG = LoggerFactory.getLogger(KeyedInviter.class);

    private final Executor blocking;
    private final Roster roster;
    private final FleetKeys keys;
    private final int port;
    private volatile @Nullable LinkListener listener;
    private volatile List<String> followed = List.of();

    KeyedInviter(Host host, Roster roster, FleetKeys keys, int port) {
        blocking = host.blockingExecutor();
        this.roster = roster;
        this.keys = keys;
        this.port = port;
    }

    /** Opens the port if this site has ever invited another, and later when another of its nodes does. This method blocks. */
    void start(LinkListener started) throws BindException {
        followed = wanted();
        started.listenForChildren(followed);
        listener = started;
        roster.addListener(this::followRoster);
    }

    @Override
    public CompletableFuture<?> listen(List<String> hosts) {
        return runAsync(() -> open(hosts), blocking);
    }

    @Override
    public CompletableFuture<InvitationInfo> write(String site, List<String> addresses, Invitation invitation) {
        return supplyAsync(
                () -> new InvitationInfo(site, keys.invite(site, addresses, invitation), invitation.getExpires(), port),
                blocking);
    }

    @Override
    public CompletableFuture<ByteBuffer> certify(String site, ByteBuffer key) {
        return supplyAsync(() -> keys.certify(site, key), blocking);
    }

    private List<String> wanted() {
        return roster.entry(SiteNames.LOCAL).getListeners();
    }

    /** A port that cannot be opened is tried again at the roster's next change. */
    private void followRoster() {
        List<String> hosts = wanted();
        if (!hosts.equals(followed)) {
            listen(hosts).whenComplete((open, failure) -> {
                if (failure == null) {
                    followed = hosts;
                } else {
                    LOG.warn(
                            "Children cannot call this node: {}",
                            Futures.unwrap(failure).getMessage());
                }
            });
        }
    }

    private void open(List<String> hosts) {
        LinkListener started = listener;
        if (started == null) {
            throw Problem.UNAVAILABLE.exception("the links have not been started yet");
        }
        try {
            started.listenForChildren(hosts);
        } catch (BindException e) {
            throw FleetProblems.PORT_IN_USE.exception(
                    "cannot listen for other sites on %s; free that port, or set link.port",
                    String.valueOf(e.getMessage()));
        }
    }
}
