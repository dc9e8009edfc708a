/** What folders do around the log, on any host. */
@NullMarked
package io.waybill.fs.live;

import org.jspecify.annotations.NullMarked;
