/** The rules of the roster, which holds the tags and rights of other sites. */
@NullMarked
package io.waybill.eventlog.sites.rules.roster;

import org.jspecify.annotations.NullMarked;
