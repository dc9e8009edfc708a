/** Implements an MQTT server over one spool. The server runs on one thread, and keeps all durable state in the log. */
@NullMarked
package io.waybill.mqtt;

import org.jspecify.annotations.NullMarked;
