package io.waybill.imip.node;

import io.waybill.avro.imip.HubAnnounced;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.hub.HubService;
import io.waybill.hub.protocol.ImipPeer;
import java.net.BindException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Listens on TCP for a node's hub, and keeps dialling the other hubs that are configured or found in the log. */
public final class HubListener implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(HubListener.class);
    private static final Duration REDIAL = Duration.ofMillis(500);

    private final EventLoop loop;
    private final HubService hubs;
    private final ImipConnections connections;
    private final Tls tls;

    /** The loop must be the hub's. */
    public HubListener(EventLoop loop, HubService hubs, int maxObjectBytes, Tls tls, PartialMessageStore partials) {
        this.tls = tls;
        this.loop = loop;
        this.hubs = hubs;
        connections = new ImipConnections(loop, hubs.hub(), maxObjectBytes, tls, partials, LOG::warn);
    }

    /** Blocks until the cache is restored and the port is bound. */
    public void start(Endpoint where, CallerCheck callers, List<String> otherHubs) throws BindException {
        hubs.restore();
        loop.listen(connections.newServer(tls, callers), where);
        List<HubAnnounced> site = Futures.await(hubs.directory());
        loop.execute(() -> {
            site.forEach(hub -> new Dialler(hub.getAddress(), hub.getId()).check());
            otherHubs.forEach(address -> new Dialler(address, "").check());
        });
    }

    @Override
    public void close() {
        loop.stop(hubs.hub()::stop);
    }

    private final class Dialler {
        private final String address;
        private String id;
        private @Nullable ImipPeer peer;

        Dialler(String address, String id) {
            this.address = address;
            this.id = id;
        }

        void check() {
            if ((peer != null && !peer.isClosed())
                    || (!id.isEmpty() && hubs.hub().isLinkedTo(id))) {
                loop.after(REDIAL, this::check);
                return;
            }
            connections.dial(address, dialled -> {
                peer = dialled;
                if (dialled != null) {
                    hubs.hub().greet(dialled, address, found -> id = found);
                }
                loop.after(REDIAL, this::check);
            });
        }
    }
}
