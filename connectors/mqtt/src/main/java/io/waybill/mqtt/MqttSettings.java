package io.waybill.mqtt;

/**
 * What a door serves.
 *
 * @param nodeAddress where the site's other nodes reach this one
 */
public record MqttSettings(String spool, int maxMessageBytes, String nodeAddress) {
    /** Room for the largest message with its topic and properties. */
    int maxPacketBytes() {
        return maxMessageBytes + 128 * 1024;
    }
}
