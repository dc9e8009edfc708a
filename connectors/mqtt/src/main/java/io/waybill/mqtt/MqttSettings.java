package io.waybill.mqtt;

/**
 * Configures a node's MQTT server, which serves one spool.
 *
 * @param nodeAddress where the site's other nodes reach this one
 */
public record MqttSettings(String spool, int maxMessageBytes, String nodeAddress) {
    /** Returns a packet size that fits the largest message with its topic and properties. */
    int maxPacketBytes() {
        return maxMessageBytes + 128 * 1024;
    }
}
