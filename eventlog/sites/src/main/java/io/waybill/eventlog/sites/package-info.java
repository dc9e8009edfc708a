/** Lets a service send items to other sites, take theirs, and call its counterparts there. */
@NullMarked
package io.waybill.eventlog.sites;

import org.jspecify.annotations.NullMarked;
