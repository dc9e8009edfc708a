/** Holds the rules of MQTT's sessions, wills and retained messages. */
@NullMarked
package io.waybill.spool.rules.sessions;

import org.jspecify.annotations.NullMarked;
