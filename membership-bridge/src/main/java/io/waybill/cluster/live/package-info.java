/** What membership does around the log, on any host. */
@NullMarked
package io.waybill.cluster.live;

import org.jspecify.annotations.NullMarked;
