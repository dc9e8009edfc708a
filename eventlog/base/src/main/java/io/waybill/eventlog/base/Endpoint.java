package io.waybill.eventlog.base;

import java.util.Optional;

/** An endpoint is a host, by name or by address, and a TCP port. */
public record Endpoint(String host, int port) {
    public static final String LOOPBACK = "127.0.0.1";
    public static final String ALL_ADDRESSES = "0.0.0.0";
    public static final int MAX_PORT = 65_535;

    public static Optional<Endpoint> parse(String text) {
        int colon = text.lastIndexOf(':');
        return text.matches("([\\w.-]+|\\[[\\w:.]+\\]):\\d{1,5}")
                ? Optional.of(new Endpoint(
                                text.substring(0, colon).replaceAll("[\\[\\]]", ""),
                                Integer.parseInt(text.substring(colon + 1))))
                        .filter(found -> found.port > 0 && found.port <= MAX_PORT)
                : Optional.empty();
    }

    /** Asks no name server, so {@code localhost} is the only name that counts as loopback. */
    public boolean isLoopback() {
        return host.equalsIgnoreCase("localhost") || host.matches("127(\\.\\d{1,3}){3}|::1");
    }

    /** Returns the local address on which to listen in order to be reached here. */
    public String listeningHost() {
        return !isLoopback() ? ALL_ADDRESSES : host.equalsIgnoreCase("localhost") ? LOOPBACK : host;
    }

    @Override
    public String toString() {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }
}
