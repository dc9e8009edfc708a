package io.waybill.mqtt.wire;

import io.netty.buffer.ByteBuf;
import io.waybill.avro.Refusal;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** The socket to one client. */
public interface Line {
    /** Completes, on the door's thread, when the socket has taken the bytes or has failed. */
    CompletableFuture<?> write(ByteBuf bytes);

    void setReading(boolean reading);

    /** After what has been written. */
    void close();

    /** For the node's log. */
    String peer();

    /** Why whoever is at the other end may not come in, whatever it sends. */
    default Optional<Refusal> objection() {
        return Optional.empty();
    }
}
