package io.waybill.client;

import java.time.Instant;
import java.util.Optional;

/** Describes the session that a spool keeps for an MQTT client. Do not implement this: it may gain methods. */
public interface MqttSession {
    String clientId();

    /** Returns when the MQTT client left, or empty while it is connected. */
    Optional<Instant> awaySince();

    int subscriptions();

    /**
     * Returns whether undelivered messages wait for this session, and either the spool would otherwise have dropped
     * them or the MQTT client has been disconnected for over a week.
     */
    boolean holding();
}
