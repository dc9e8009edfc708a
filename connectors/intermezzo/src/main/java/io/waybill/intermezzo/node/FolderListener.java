package io.waybill.intermezzo.node;

import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.fs.FolderService;
import io.waybill.intermezzo.wire.ConduitTransport;
import io.waybill.intermezzo.wire.PacketConnection;
import java.net.BindException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Accepts connections from caches, and attaches them to the folder service. */
public final class FolderListener implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(FolderListener.class);

    private final EventLoop loop;
    private final FolderService filesets;
    private final Authenticator authenticator;
    private final PartialMessageStore partials;
    private final Executor blocking;
    private final Set<PacketConnection> connections = new HashSet<>();

    public FolderListener(
            EventLoop loop,
            FolderService filesets,
            Authenticator authenticator,
            PartialMessageStore partials,
            Executor blocking) {
        this.partials = partials;
        this.authenticator = authenticator;
        this.loop = loop;
        this.filesets = filesets;
        this.blocking = blocking;
    }

    public void start(Endpoint where, Tls tls, CallerCheck callers) throws BindException {
        loop.listen(
                loop.vertx()
                        .createNetServer(tls.serving(new NetServerOptions().setAcceptBacklog(1024)))
                        .connectHandler(socket -> accept(socket, authenticator.unless(callers.objection(socket)))),
                where);
    }

    @Override
    public void close() {
        loop.stop(() -> List.copyOf(connections).forEach(connection -> connection.close("the node is stopping")));
    }

    private void accept(NetSocket socket, Authenticator authenticator) {
        ConduitTransport transport = new ConduitTransport(loop, () -> {});
        CachePeer peer = new CachePeer(filesets, authenticator, transport, blocking);
        PacketConnection connection = peer.connection();
        connections.add(connection);

        connection
                .closed()
                .thenAcceptAsync(
                        why -> {
                            LOG.info("The cache at {} has gone: {}", socket.remoteAddress(), why);
                            connections.remove(connection);
                        },
                        loop);
        new CacheHandshake(loop, socket, peer, transport, partials, blocking).start();
    }
}
