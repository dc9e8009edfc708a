/** An MQTT server over one spool. All of it runs on one thread, and what must last is in the log. */
@NullMarked
package io.waybill.mqtt;

import org.jspecify.annotations.NullMarked;
