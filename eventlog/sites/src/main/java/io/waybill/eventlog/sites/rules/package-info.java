/** Holds the rules of the stream to each other site. The key is that site's name. */
@NullMarked
package io.waybill.eventlog.sites.rules;

import org.jspecify.annotations.NullMarked;
