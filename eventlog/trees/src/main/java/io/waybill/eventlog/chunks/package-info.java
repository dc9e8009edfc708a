/** Cutting bytes into chunks, and moving chunks between stores. */
@NullMarked
package io.waybill.eventlog.chunks;

import org.jspecify.annotations.NullMarked;
