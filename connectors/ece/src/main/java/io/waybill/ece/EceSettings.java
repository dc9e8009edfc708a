package io.waybill.ece;

import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/** Where a plugin connects, and as whom. */
public final class EceSettings {
    private final List<InetSocketAddress> nodes;
    private final String cluster;
    private final String name;
    private final Optional<Path> socket;

    private EceSettings(List<InetSocketAddress> nodes, String cluster, String name, Optional<Path> socket) {
        this.nodes = nodes;
        this.cluster = cluster;
        this.name = name;
        this.socket = socket;
    }

    /** For a master. The addresses are the ECE ports of the site's nodes, which are tried in turn. */
    public static EceSettings member(String cluster, String name, List<InetSocketAddress> nodes) {
        return new EceSettings(List.copyOf(nodes), cluster, name, Optional.empty());
    }

    /** For a slave. */
    public static EceSettings slaveOf(Path socket) {
        return member("", "", List.of()).withSocket(socket);
    }

    /** A master serves slaves on this Unix socket. Whoever can open it can speak as the member. */
    public EceSettings withSocket(Path path) {
        return new EceSettings(nodes, cluster, name, Optional.of(path));
    }

    public List<InetSocketAddress> nodes() {
        return nodes;
    }

    public String cluster() {
        return cluster;
    }

    public String name() {
        return name;
    }

    public Optional<Path> socket() {
        return socket;
    }
}
