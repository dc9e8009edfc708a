/** Runs a rulebook on the rows of one partition, wherever those are kept. */
@NullMarked
package io.waybill.eventlog.decide;

import org.jspecify.annotations.NullMarked;
