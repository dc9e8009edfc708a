/** Holds the small additions to the JDK that clients and nodes share. */
@NullMarked
package io.waybill.eventlog.base;

import org.jspecify.annotations.NullMarked;
