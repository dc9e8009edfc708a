/** Holds the site's chunk store, and the index of who may read which chunk. */
@NullMarked
package io.waybill.eventlog.engine.chunks;

import org.jspecify.annotations.NullMarked;
