/** The connections, routes and caches of hubs and muxes. The log decides none of this. */
@NullMarked
package io.waybill.hub.live;

import org.jspecify.annotations.NullMarked;
