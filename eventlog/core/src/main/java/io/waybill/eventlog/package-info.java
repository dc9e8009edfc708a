/**
 * What a rule is written against. A {@link io.waybill.eventlog.Rulebook} says how each command is decided, and how each
 * event changes state.
 */
@NullMarked
package io.waybill.eventlog;

import org.jspecify.annotations.NullMarked;
