/**
 * What every connection needs to cross a thin or broken line: a measure of the line, a limit on the rate, the keeping of
 * what has arrived, and {@link io.waybill.eventlog.line.Conduit}, which joins them for the protocols that stay connected.
 */
@NullMarked
package io.waybill.eventlog.line;

import org.jspecify.annotations.NullMarked;
