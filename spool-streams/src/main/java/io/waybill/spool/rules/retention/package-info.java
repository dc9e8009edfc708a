/** Holds the retention that drops only the messages that no group, route or MQTT session waits for. */
@NullMarked
package io.waybill.spool.rules.retention;

import org.jspecify.annotations.NullMarked;
