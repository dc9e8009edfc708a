/** The site's chunk store, and who may have which chunk. */
@NullMarked
package io.waybill.eventlog.engine.chunks;

import org.jspecify.annotations.NullMarked;
