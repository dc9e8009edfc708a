/**
 * What a service is written against. A {@link io.waybill.eventlog.Rulebook} says how each command is decided and how
 * each event changes state; the engine turns that into a running {@link io.waybill.eventlog.Service}.
 */
@NullMarked
package io.waybill.eventlog;

import org.jspecify.annotations.NullMarked;
