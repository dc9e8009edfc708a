/** Reads and writes MQTT's packets as bytes on one connection. */
@NullMarked
package io.waybill.mqtt.wire;

import org.jspecify.annotations.NullMarked;
