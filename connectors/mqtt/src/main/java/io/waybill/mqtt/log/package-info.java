/** Holds what a server's connections share of the log: command batching, the feed of new messages, and its registration. */
@NullMarked
package io.waybill.mqtt.log;

import org.jspecify.annotations.NullMarked;
