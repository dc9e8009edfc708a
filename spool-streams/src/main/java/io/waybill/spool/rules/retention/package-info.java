/** The retention that drops only what no group, route or MQTT session waits for. */
@NullMarked
package io.waybill.spool.rules.retention;

import org.jspecify.annotations.NullMarked;
