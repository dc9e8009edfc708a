/** Holds the interfaces for rules. A {@link io.waybill.eventlog.Rulebook} says how commands are decided and events applied. */
@NullMarked
package io.waybill.eventlog;

import org.jspecify.annotations.NullMarked;
