package io.waybill.eventlog.host;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/** Carries requests from this node to the other nodes of its site. */
public interface NodeTransport {
    /** Sends a request to a handler that the node at that address has {@linkplain Host#registerHandler registered}. */
    CompletableFuture<byte[]> call(String address, String service, byte[] request, Duration timeout);
}
