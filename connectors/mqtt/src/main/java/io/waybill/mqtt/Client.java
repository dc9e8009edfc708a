package io.waybill.mqtt;

import io.waybill.avro.token.Right;
import io.waybill.eventlog.Need;
import io.waybill.eventlog.access.Bearer;
import io.waybill.mqtt.wire.Replies;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * A client that has been let in, and its hold on its session.
 *
 * @param connection the log's number for this connection
 * @param expirySeconds how long the session is to outlive it
 */
record Client(
        MqttServer server,
        String id,
        Bearer bearer,
        String door,
        long connection,
        long expirySeconds,
        Replies replies) {
    /** Whether its exchanges must be logged, because another connection may go on with them. */
    boolean isDurable() {
        return expirySeconds > 0;
    }

    CompletableFuture<SpecificRecord> log(SpecificRecord command) {
        return server.conveyor.log(bearer.principal(), command);
    }

    /** To a token, a topic is a name below that of the spool. */
    static Need needFor(Right right, MqttServer server, String topic) {
        return new Need(right, "spool", server.settings.spool() + "/" + topic);
    }

    void require(Right right, String topic) {
        bearer.require(needFor(right, server, topic));
    }

    boolean mayRead(String topic) {
        return bearer.may(needFor(Right.READ, server, topic));
    }
}
