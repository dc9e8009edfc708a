/** One partition's deciding, remembering and rebuilding. It is deterministic, and knows neither threads nor brokers. */
@NullMarked
package io.waybill.eventlog.core;

import org.jspecify.annotations.NullMarked;
