package io.waybill.eventlog.net;

/** A host, by name or by address, and a TCP port. */
public record Endpoint(String host, int port) {
    public static final String LOOPBACK = "127.0.0.1";
    public static final int MAX_PORT = 65_535;

    /** It asks no name server, so {@code localhost} is the only name that counts. */
    public boolean isLoopback() {
        return host.equalsIgnoreCase("localhost") || host.matches("127(\\.\\d{1,3}){3}|::1");
    }

    @Override
    public String toString() {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }
}
