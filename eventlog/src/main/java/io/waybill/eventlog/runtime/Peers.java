package io.waybill.eventlog.runtime;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/** The way from this node to the others of its site. */
public interface Peers {
    /** Carries a request to {@link Engine#serve} on the node with that address, and brings back the response. */
    CompletableFuture<byte[]> call(String address, String service, byte[] request, Duration patience);
}
