/** Moves items between a site's stream and the other site's services, whatever carries them. */
@NullMarked
package io.waybill.eventlog.sites.stream;

import org.jspecify.annotations.NullMarked;
