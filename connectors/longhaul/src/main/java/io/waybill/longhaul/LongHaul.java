package io.waybill.longhaul;

import io.vertx.core.Vertx;
import io.waybill.avro.site.InvitationContent;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.link.Links;
import io.waybill.longhaul.file.ExportFileTransfer;
import io.waybill.longhaul.file.ExportKeyChooser;
import io.waybill.longhaul.keys.FleetKeys;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.longhaul.wire.LinkDialer;
import io.waybill.longhaul.wire.LinkListener;
import io.waybill.longhaul.wire.LinkWire;
import java.net.BindException;
import java.util.Optional;
import java.util.concurrent.TimeUnit;

/** Puts a node's links on TCP connections, and its export files on disk. */
public final class LongHaul implements AutoCloseable {
    private final EventLoop loop;
    private final LinkWire wire;
    private final Links links;
    private final KeyedInviter inviter;
    private final Joiner joiner;
    private final ExportFileTransfer exportFiles;

    public LongHaul(Vertx vertx, Host host, SiteService sites, LinkSettings settings, PartialMessageStore partials) {
        loop = new EventLoop(vertx);
        FleetKeys keys = new FleetKeys(host.lineage(), sites);
        wire = new LinkWire(host, loop, sites, settings, keys, partials);
        LinkDialer dialer = new LinkDialer(wire);
        links = new Links(host, loop, sites, dialer);
        inviter = new KeyedInviter(host, sites.roster(), keys, settings.port());
        joiner = new Joiner(host, loop, sites, keys, dialer, links);
        exportFiles = new ExportFileTransfer(
                host, sites, new ExportKeyChooser(host, sites, settings.credentials(), keys, joiner::accept));
        sites.inviteWith(inviter);
    }

    /** Listens, dials, and begins to join the site of the invitation. Call this once the roster has been read. */
    public void start(CallerCheck callers, Optional<InvitationContent> invitation) throws BindException {
        joiner.start(invitation);
        LinkListener listener = new LinkListener(wire, callers, links);
        inviter.start(listener);
        listener.listenForEquals();
        links.start();
    }

    public Links links() {
        return links;
    }

    public Joiner joiner() {
        return joiner;
    }

    public ExportFileTransfer exportFiles() {
        return exportFiles;
    }

    @Override
    public void close() {
        links.stop()
                .handle((counted, failure) -> true)
                .completeOnTimeout(false, 2, TimeUnit.SECONDS)
                .join();
        loop.stop(() -> {});
    }
}
