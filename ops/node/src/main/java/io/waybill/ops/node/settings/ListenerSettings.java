package io.waybill.ops.node.settings;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.net.Tls;
import java.net.InetAddress;
import java.net.UnknownHostException;

/** Where one of a node's servers listens, and the host name by which others reach it. */
public record ListenerSettings(Endpoint endpoint, String name, boolean insecure) {
    /** An address other than loopback needs TLS and credentials, or has to be marked insecure. */
    static ListenerSettings read(SettingValues values, Setting host, Setting port, Setting insecure, int usualPort) {
        String given = values.text(host).orElse(Endpoint.LOOPBACK);
        boolean secured = values.text(Setting.TLS_CERTIFICATE).isPresent()
                && values.text(Setting.ACCESS_SECRET).isPresent();
        try {
            if (!values.flag(insecure)
                    && !secured
                    && !InetAddress.getByName(given).isLoopbackAddress()) {
                throw values.wrong(
                        host,
                        "is not a loopback address, so it needs %s and %s (see waybill token init); or set %s = true to accept the risk"
                                .formatted(Setting.TLS_CERTIFICATE, Setting.ACCESS_SECRET, insecure));
            }
        } catch (UnknownHostException e) {
            throw values.wrong(host, "names the unknown host " + given);
        }
        boolean everywhere = given.equals("0.0.0.0") || given.equals("::");
        return new ListenerSettings(
                new Endpoint(given, values.number(port, 1, Endpoint.MAX_PORT).orElse(usualPort)),
                everywhere
                        ? values.words(Setting.HTTP_NAMES).stream().findFirst().orElse(Endpoint.LOOPBACK)
                        : given,
                values.flag(insecure));
    }

    /** An insecure listener speaks plain TCP, whatever the node has. */
    public Tls tls(Tls node) {
        return insecure ? Tls.NONE : node;
    }

    /** Host and port as callers and other nodes should give them. */
    public String address() {
        return new Endpoint(name, endpoint.port()).toString();
    }
}
