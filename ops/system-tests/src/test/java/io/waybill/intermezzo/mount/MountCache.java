package io.waybill.intermezzo.mount;

import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.intermezzo.cache.Agent;
import io.waybill.intermezzo.cache.ChangeSignal;
import io.waybill.intermezzo.cache.Remote;
import io.waybill.intermezzo.catalog.Catalog;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.security.SecureRandom;

/** A mount's agent and store, without the kernel's part. */
public final class MountCache {
    private MountCache() {}

    /** Runs until the cache is in step with the node. */
    public static AgentStatus send(Path state, String fileset, InetSocketAddress node) throws IOException {
        Remote remote = new Remote(fileset, () -> new Socket(node.getAddress(), node.getPort()), null);
        Catalog catalog = new Catalog(state, fileset, true, new SecureRandom());
        try (Agent agent = new Agent(remote, catalog, new Store(catalog, 1 << 20), new ChangeSignal(), note -> {})) {
            return agent.once();
        }
    }
}
