package io.waybill.ops.node.settings;

import io.waybill.eventlog.Names;
import io.waybill.eventlog.RefusedException;
import java.util.List;
import java.util.Optional;

/** The settings of a node's MQTT listener: where it listens, and the spool behind it. */
public record MqttListenerSettings(ListenerSettings listener, String spool) {
    static Optional<MqttListenerSettings> read(SettingValues values) {
        if (values.text(Setting.MQTT_PORT).isEmpty()) {
            for (Setting other : List.of(Setting.MQTT_HOST, Setting.MQTT_SPOOL)) {
                if (values.text(other).isPresent()) {
                    throw values.wrong(
                            other, "has no effect without a port; set " + Setting.MQTT_PORT + ", or give --mqtt");
                }
            }
            return Optional.empty();
        }
        ListenerSettings listener =
                ListenerSettings.read(values, Setting.MQTT_HOST, Setting.MQTT_PORT, Setting.MQTT_INSECURE, 0);
        try {
            return Optional.of(new MqttListenerSettings(
                    listener, Names.checkKey(values.text(Setting.MQTT_SPOOL).orElse("mqtt"))));
        } catch (RefusedException bad) {
            throw values.wrong(
                    Setting.MQTT_SPOOL,
                    "is no name for a spool: " + bad.refusal().getMessage());
        }
    }
}
