package io.waybill.ops.node;

import io.waybill.eventlog.net.Endpoint;
import java.net.InetAddress;
import java.net.UnknownHostException;

/** Where one of a node's servers listens, and the host name by which others reach it. */
record Listener(Endpoint endpoint, String name) {
    /** An address other than loopback has to be marked insecure, since these listeners have no credentials. */
    static Listener read(SettingValues values, Setting host, Setting port, Setting insecure, int usualPort) {
        String given = values.text(host).orElse(Endpoint.LOOPBACK);
        try {
            if (!values.flag(insecure) && !InetAddress.getByName(given).isLoopbackAddress()) {
                throw values.wrong(
                        host,
                        "is not a loopback address, and that listener has neither TLS nor credentials; set " + insecure
                                + " = true to accept that");
            }
        } catch (UnknownHostException e) {
            throw values.wrong(host, "names the unknown host " + given);
        }
        boolean everywhere = given.equals("0.0.0.0") || given.equals("::");
        return new Listener(
                new Endpoint(given, values.number(port, 1, Endpoint.MAX_PORT).orElse(usualPort)),
                everywhere
                        ? values.words(Setting.HTTP_NAMES).stream().findFirst().orElse(Endpoint.LOOPBACK)
                        : given);
    }

    /** Host and port as callers and other nodes should give them. */
    String address() {
        return new Endpoint(name, endpoint.port()).toString();
    }
}
