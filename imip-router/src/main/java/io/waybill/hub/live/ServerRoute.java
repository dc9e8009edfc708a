package io.waybill.hub.live;

import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import org.jspecify.annotations.Nullable;

/** A route to one mux of a deployment, which IMIP calls a server. The mux is connected to this hub or to another. */
final class ServerRoute {
    final String deployment;
    final String name;
    final String customers;
    /** The connection to the mux, or to the hub that the mux is connected to. */
    final ImipPeer peer;

    final boolean local;

    int outstanding;
    boolean draining;
    /** The mux's latest load report, or null if it has sent none. */
    @Nullable
    Load load;

    record Load(int free, int total) {
        static Load read(ImipPacket packet) {
            return new Load((int) Math.max(packet.number("free").orElse(0), 0), (int)
                    Math.max(packet.number("total").orElse(0), 0));
        }

        ImipPacket packet(String deployment, String server) {
            return ImipPacket.of("load", "deployment", deployment, "server", server, "free", free, "total", total);
        }
    }

    ServerRoute(String deployment, String name, String customers, ImipPeer peer, boolean local) {
        this.deployment = deployment;
        this.name = name;
        this.customers = customers;
        this.peer = peer;
        this.local = local;
    }

    /** A load report is up to a second old, so this hub's own count of requests is used where that is higher. */
    double utilisation() {
        return load == null
                ? outstanding / (outstanding + 1.0)
                : load.total() == 0
                        ? Double.MAX_VALUE
                        : (double) Math.max(load.total() - load.free(), outstanding) / load.total();
    }

    boolean hasNoMids() {
        return load != null && load.total() == 0;
    }

    ImipPacket addition() {
        return ImipPacket.of("add_server", "deployment", deployment, "server", name, "customers", customers);
    }
}
