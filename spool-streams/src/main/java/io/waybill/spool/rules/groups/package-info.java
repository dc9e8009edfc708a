/** Holds the rules of groups and routes. Start at the rulebook, and see {@link GroupView} for what is stored. */
@NullMarked
package io.waybill.spool.rules.groups;

import io.waybill.spool.rules.state.GroupView;
import org.jspecify.annotations.NullMarked;
