package io.waybill.ops.cli.cluster;

import io.waybill.ece.EceSettings;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.cli.session.CliSession;
import java.net.InetSocketAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The option {@code --via}, which names the nodes that a cluster member connects to. */
final class ViaOption {
    @Option(
            names = "--via",
            paramLabel = "HOST:PORT",
            description = "A node's ECE port. Give several to fail over. Default: the node's.")
    private @Nullable List<Endpoint> via;

    EceSettings settings(CliSession session, String name, String node) {
        List<CliSession.Listener> listeners = via == null ? session.listeners("ece") : List.of();
        boolean tls = via == null
                ? listeners.get(0).tls()
                : session.authorities() != null || session.server().startsWith("https:");
        List<InetSocketAddress> nodes = (via == null
                        ? listeners.stream().map(CliSession.Listener::endpoint)
                        : via.stream())
                .map(address -> InetSocketAddress.createUnresolved(address.host(), address.port()))
                .toList();
        EceSettings plain = EceSettings.member(name, node, nodes).withToken(session.token());
        return tls ? plain.withTls(session.authorities()) : plain;
    }
}
