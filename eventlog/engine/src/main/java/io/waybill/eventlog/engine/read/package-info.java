/** Runs queries on the live state and on past states, and serves audits. */
@NullMarked
package io.waybill.eventlog.engine.read;

import org.jspecify.annotations.NullMarked;
