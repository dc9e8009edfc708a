/** Work on past events: audit, backup, restore and prune. */
@NullMarked
package io.waybill.eventlog.engine.history;

import org.jspecify.annotations.NullMarked;
