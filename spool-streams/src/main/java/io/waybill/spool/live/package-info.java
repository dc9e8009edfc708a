/** What spools do around the log, on any host. */
@NullMarked
package io.waybill.spool.live;

import org.jspecify.annotations.NullMarked;
