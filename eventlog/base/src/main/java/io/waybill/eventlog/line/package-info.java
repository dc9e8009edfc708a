/**
 * Holds what a connection needs on a slow or unreliable line: a bandwidth estimate, a rate limit, a store of partial
 * messages, and {@link io.waybill.eventlog.line.Conduit}, which combines them for the protocols that stay connected.
 */
@NullMarked
package io.waybill.eventlog.line;

import org.jspecify.annotations.NullMarked;
