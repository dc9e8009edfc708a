/** What the TCP connectors share. */
@NullMarked
package io.waybill.eventlog.net;

import org.jspecify.annotations.NullMarked;
