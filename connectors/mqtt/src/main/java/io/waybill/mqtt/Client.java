package io.waybill.mqtt;

import io.waybill.avro.spool.Message;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Need;
import io.waybill.eventlog.access.Bearer;
import io.waybill.mqtt.wire.Replies;
import io.waybill.spool.rules.Subjects;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * A client that has been let in, and its hold on its session.
 *
 * @param connection the log's number for this connection
 * @param expirySeconds how long the session is to outlive it
 * @param bridge whether it has said that it is another broker's bridge
 */
record Client(
        MqttServer server,
        String id,
        Bearer bearer,
        String door,
        long connection,
        long expirySeconds,
        boolean bridge,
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

    /** Whether it is the 0 or 1 by which Mosquitto's bridge says, under its own client id, whether it is connected. */
    static boolean isBridgeState(String id, Message message) {
        return ("$SYS/broker/connection/" + id + "/state").equals(message.getSubject())
                && message.getBody().remaining() == 1
                && (message.getBody().get(message.getBody().position()) | 1) == '1';
    }

    /** Throws unless the bearer may publish the message. One that may publish anything at all may tell its state as a bridge. */
    static void requireToPublish(Bearer bearer, MqttServer server, String id, Message message) {
        String topic = Subjects.check(message.getSubject());
        if (!isBridgeState(id, message) || !bearer.mayPartly(needFor(Right.WRITE, server, ""))) {
            bearer.require(needFor(Right.WRITE, server, topic));
        }
    }

    void require(Right right, String topic) {
        bearer.require(needFor(right, server, topic));
    }

    boolean mayRead(String topic) {
        return bearer.may(needFor(Right.READ, server, topic));
    }
}
