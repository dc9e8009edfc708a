/** Runs a rulebook through the real decider, in memory. The kit needs no test framework: a failure is an AssertionError. */
@NullMarked
package io.waybill.eventlog.testkit;

import org.jspecify.annotations.NullMarked;
