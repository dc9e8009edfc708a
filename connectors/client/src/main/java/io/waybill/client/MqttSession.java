package io.waybill.client;

import java.time.Instant;
import java.util.Optional;

/** What a spool keeps for an MQTT client. Only the client implements this, and it may gain methods. */
public interface MqttSession {
    String clientId();

    /** Empty while its client is connected. */
    Optional<Instant> awaySince();

    int subscriptions();

    /** Whether messages wait for it that the spool would have dropped by now, or its client has left them for a week. */
    boolean holding();
}
