/** Queries on the live state. */
@NullMarked
package io.waybill.eventlog.engine.read;

import org.jspecify.annotations.NullMarked;
