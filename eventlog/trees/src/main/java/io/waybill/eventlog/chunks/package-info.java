/** Cuts bytes into chunks, and moves chunks between stores. */
@NullMarked
package io.waybill.eventlog.chunks;

import org.jspecify.annotations.NullMarked;
