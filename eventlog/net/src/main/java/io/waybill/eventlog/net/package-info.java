/** Holds what the TCP connectors share: event loops, TLS and checks of callers. */
@NullMarked
package io.waybill.eventlog.net;

import org.jspecify.annotations.NullMarked;
