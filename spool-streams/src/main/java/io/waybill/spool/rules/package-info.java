/** Holds the rules of spools, as pure functions. Start at the rulebook. */
@NullMarked
package io.waybill.spool.rules;

import org.jspecify.annotations.NullMarked;
