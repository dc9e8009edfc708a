package io.waybill.mqtt.wire;

import io.netty.buffer.ByteBuf;
import io.waybill.avro.Refusal;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** Abstracts the socket to one MQTT client, so that the server also runs in memory. */
public interface MqttSocket {
    /** Completes, on the server's thread, when the socket has taken the bytes or has failed. */
    CompletableFuture<?> write(ByteBuf bytes);

    void setReading(boolean reading);

    /** Closes the socket after the bytes that have been written. */
    void close();

    /** Describes the remote end, for the node's log. */
    String peer();

    /** Returns the reason, if there is one, to refuse the remote end whatever it sends. */
    default Optional<Refusal> objection() {
        return Optional.empty();
    }
}
