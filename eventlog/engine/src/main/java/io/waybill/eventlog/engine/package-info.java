/** Runs rulebooks on Kafka. {@link io.waybill.eventlog.engine.Engine} is the way in. */
@NullMarked
package io.waybill.eventlog.engine;

import org.jspecify.annotations.NullMarked;
