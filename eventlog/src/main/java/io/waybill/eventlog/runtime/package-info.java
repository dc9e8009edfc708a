/** Runs rulebooks on Kafka. {@link io.waybill.eventlog.runtime.Engine} is the way in. */
@NullMarked
package io.waybill.eventlog.runtime;

import org.jspecify.annotations.NullMarked;
