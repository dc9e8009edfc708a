/** Holds the parts of the spool service that wait or keep time: admission, workers and readers. They run on any host. */
@NullMarked
package io.waybill.spool.live;

import org.jspecify.annotations.NullMarked;
