package io.waybill.eventlog.host;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/** The way from this node to the others of its site. */
public interface Peers {
    /** Carries a request to what the node with that address {@linkplain Host#offer offers}, and brings back the response. */
    CompletableFuture<byte[]> call(String address, String service, byte[] request, Duration patience);
}
