/** What all the connections of a door share of the log: the way in, the way out, and the door's own entry. */
@NullMarked
package io.waybill.mqtt.log;

import org.jspecify.annotations.NullMarked;
