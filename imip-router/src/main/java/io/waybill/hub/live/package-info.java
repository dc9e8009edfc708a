/** Hubs and muxes at work: connections, routes and caches. None of it is decided by the log. */
@NullMarked
package io.waybill.hub.live;

import org.jspecify.annotations.NullMarked;
