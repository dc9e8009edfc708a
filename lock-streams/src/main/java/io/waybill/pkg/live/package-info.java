/** What packages do around the log, on any host. */
@NullMarked
package io.waybill.pkg.live;

import org.jspecify.annotations.NullMarked;
