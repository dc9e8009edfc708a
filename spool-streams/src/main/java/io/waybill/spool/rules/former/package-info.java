/** Holds the outboxes of formats 1 and 2, for the history that has their events and for the upgrade that empties them. */
@NullMarked
package io.waybill.spool.rules.former;

import org.jspecify.annotations.NullMarked;
