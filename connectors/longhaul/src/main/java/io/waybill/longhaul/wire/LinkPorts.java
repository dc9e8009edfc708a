package io.waybill.longhaul.wire;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Handler;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.net.EventLoop;
import java.net.BindException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Keeps the sockets on which a node listens for other sites. Equals and children may share one. Opening one blocks. */
final class LinkPorts {
    private static final int CLOSE_SECONDS = 5;

    private final EventLoop loop;
    private final Handler<NetSocket> handler;
    private final Map<Endpoint, NetServer> servers = new HashMap<>();

    LinkPorts(EventLoop loop, Handler<NetSocket> handler) {
        this.loop = loop;
        this.handler = handler;
    }

    /** Listens at the first of the choices that is free, and returns that one. */
    Endpoint openFirstFree(List<Endpoint> choices) throws BindException {
        try {
            open(choices.get(0));
            return choices.get(0);
        } catch (BindException taken) {
            if (choices.size() == 1) {
                throw taken;
            }
            return openFirstFree(choices.subList(1, choices.size()));
        }
    }

    /** A socket for all addresses takes the place of those for loopback on its port, whose peers then dial again. */
    synchronized void open(Endpoint wanted) throws BindException {
        Endpoint all = new Endpoint(Endpoint.ALL_ADDRESSES, wanted.port());
        if (servers.containsKey(wanted) || servers.containsKey(all)) {
            return;
        }
        List<Endpoint> narrower = servers.keySet().stream()
                .filter(bound -> wanted.equals(all) && bound.port() == wanted.port())
                .toList();
        narrower.forEach(bound -> requireNonNull(servers.remove(bound))
                .close()
                .timeout(CLOSE_SECONDS, TimeUnit.SECONDS)
                .otherwiseEmpty()
                .await());
        try {
            bind(wanted);
        } catch (BindException taken) {
            for (Endpoint former : narrower) {
                bind(former);
            }
            throw taken;
        }
    }

    private void bind(Endpoint where) throws BindException {
        NetServer server = loop.vertx().createNetServer().connectHandler(handler);
        loop.listen(server, where);
        servers.put(where, server);
    }
}
