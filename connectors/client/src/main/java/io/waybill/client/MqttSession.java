package io.waybill.client;

import java.time.Instant;
import java.util.Optional;

/** Describes the session that a spool keeps for an MQTT client. Only the client implements this, and it may gain methods. */
public interface MqttSession {
    String clientId();

    /** Returns when the MQTT client left, or empty while it is connected. */
    Optional<Instant> awaySince();

    int subscriptions();

    /** Returns whether messages wait that the spool would have dropped by now, or that the client has left for a week. */
    boolean holding();
}
