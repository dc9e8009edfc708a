/** Holds the rules of groups and routes. Start at the rulebook, and see {@link Group} for what is stored. */
@NullMarked
package io.waybill.spool.rules.groups;

import org.jspecify.annotations.NullMarked;
