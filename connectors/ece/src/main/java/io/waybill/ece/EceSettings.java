package io.waybill.ece;

import io.waybill.client.WaybillException;
import io.waybill.client.internal.TlsTrust;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.SSLSocketFactory;
import org.jspecify.annotations.Nullable;

/** Says where an ECE plugin connects, and as which member. Settings are immutable. */
public final class EceSettings {
    private final List<InetSocketAddress> nodes;
    private final String cluster;
    private final String name;
    private final Optional<Path> socket;

    private final Optional<String> token;
    private final Optional<SSLSocketFactory> tls;

    private EceSettings(
            List<InetSocketAddress> nodes,
            String cluster,
            String name,
            Optional<Path> socket,
            Optional<String> token,
            Optional<SSLSocketFactory> tls) {
        this.nodes = nodes;
        this.cluster = cluster;
        this.name = name;
        this.socket = socket;
        this.token = token;
        this.tls = tls;
    }

    /** Returns a master's settings. The addresses are the ECE ports of the site's nodes, which are tried in turn. */
    public static EceSettings member(String cluster, String name, List<InetSocketAddress> nodes) {
        return new EceSettings(List.copyOf(nodes), cluster, name, Optional.empty(), Optional.empty(), Optional.empty());
    }

    /** Returns the settings of a slave whose master listens on the given Unix socket. */
    public static EceSettings slaveOf(Path socket) {
        return member("", "", List.of()).withSocket(socket);
    }

    /** A master serves slaves on this Unix socket. Whoever can open it can speak as the member. */
    public EceSettings withSocket(Path path) {
        return new EceSettings(nodes, cluster, name, Optional.of(path), token, tls);
    }

    /** Sets the token for nodes with access control. The token must have the right to write to the cluster. */
    public EceSettings withToken(@Nullable String given) {
        return new EceSettings(
                nodes, cluster, name, socket, Optional.ofNullable(given).map(String::strip), tls);
    }

    /** Turns on TLS with host name checks. The certificates in the PEM file are trusted, or with null the JDK's. */
    public EceSettings withTls(@Nullable Path authorities) {
        try {
            return new EceSettings(nodes, cluster, name, socket, token, Optional.of(TlsTrust.in(authorities)));
        } catch (WaybillException e) {
            throw new EceException(
                    EceException.Code.EINVAL,
                    e.error(),
                    String.valueOf(e.getMessage()).substring(e.error().length() + 2));
        }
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

    public Optional<String> token() {
        return token;
    }

    public Optional<SSLSocketFactory> tls() {
        return tls;
    }
}
