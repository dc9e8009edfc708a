package io.waybill.longhaul;

import io.vertx.core.Vertx;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.link.Links;
import io.waybill.longhaul.file.ExportFileTransfer;
import io.waybill.longhaul.settings.LinkSettings;
import io.waybill.longhaul.wire.LinkConnector;
import java.net.BindException;
import java.util.concurrent.TimeUnit;

/** Puts a node's links on TCP connections, and its export files on disk. */
public final class LongHaul implements AutoCloseable {
    private final EventLoop loop;
    private final LinkConnector connector;
    private final Links links;
    private final ExportFileTransfer exportFiles;

    public LongHaul(Vertx vertx, Host host, SiteService sites, LinkSettings settings, PartialMessageStore partials) {
        loop = new EventLoop(vertx);
        connector = new LinkConnector(loop, settings, sites.names(), sites.log().identity(), partials);
        links = new Links(host, loop, sites, connector);
        exportFiles = new ExportFileTransfer(host, sites, settings.credentials());
    }

    /** Listens and dials. Call this once the engine is ready. */
    public void start(CallerCheck callers) throws BindException {
        connector.listen(callers, links);
        links.start();
    }

    public Links links() {
        return links;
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
