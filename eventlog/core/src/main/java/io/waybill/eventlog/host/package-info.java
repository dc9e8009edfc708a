/** Holds the interfaces for live code. A {@link io.waybill.eventlog.host.Host} turns a rulebook into a running service. */
@NullMarked
package io.waybill.eventlog.host;

import org.jspecify.annotations.NullMarked;
