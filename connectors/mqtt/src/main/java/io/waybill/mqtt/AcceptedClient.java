package io.waybill.mqtt;

import io.waybill.avro.spool.Message;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Bearer;
import io.waybill.mqtt.wire.ReplyPackets;
import io.waybill.spool.rules.state.Subjects;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/**
 * Describes an MQTT client whose CONNECT was accepted, and checks its rights.
 *
 * @param serverId the id under which this node's server is registered, which stored records call a door
 * @param connection the log's number for this connection
 * @param expirySeconds how long the session is to outlive the connection
 * @param bridge whether the client has said that it is another broker's bridge
 */
record AcceptedClient(
        MqttServer server,
        String id,
        Bearer bearer,
        String serverId,
        long connection,
        long expirySeconds,
        boolean bridge,
        ReplyPackets replies) {
    /** Whether the session outlives the connection, so that its traffic must be logged for the next connection. */
    boolean isDurable() {
        return expirySeconds > 0;
    }

    CompletableFuture<SpecificRecord> log(SpecificRecord command) {
        return server.batcher.log(bearer.principal(), command);
    }

    /** Returns the right that a topic needs. In a token, a topic is a name below the spool's name. */
    static RequiredRight needFor(Right right, MqttServer server, String topic) {
        return new RequiredRight(right, "spool", server.settings.spool() + "/" + topic);
    }

    /** Whether the message is the 0 or 1 by which Mosquitto's bridge reports, under its own id, whether it is connected. */
    static boolean isBridgeState(String id, Message message) {
        return ("$SYS/broker/connection/" + id + "/state").equals(message.getSubject())
                && message.getBody().remaining() == 1
                && (message.getBody().get(message.getBody().position()) | 1) == '1';
    }

    /** Throws unless the bearer may publish the message. A bearer that may write any topic may report its bridge state. */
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
