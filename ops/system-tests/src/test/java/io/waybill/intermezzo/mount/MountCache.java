package io.waybill.intermezzo.mount;

import io.waybill.avro.intermezzo.AgentStatus;
import io.waybill.intermezzo.cache.CacheAgent;
import io.waybill.intermezzo.cache.ChangeSignal;
import io.waybill.intermezzo.cache.RemoteFileset;
import io.waybill.intermezzo.catalog.CacheCatalog;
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
        RemoteFileset remote = new RemoteFileset(fileset, () -> new Socket(node.getAddress(), node.getPort()), null);
        CacheCatalog catalog = new CacheCatalog(state, fileset, true, new SecureRandom());
        try (CacheAgent agent =
                new CacheAgent(remote, catalog, new MountStore(catalog, 1 << 20), new ChangeSignal(), note -> {})) {
            return agent.once();
        }
    }
}
