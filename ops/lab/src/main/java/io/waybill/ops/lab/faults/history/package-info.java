/** Checks of what the callers of a fault run saw. */
@NullMarked
package io.waybill.ops.lab.faults.history;

import org.jspecify.annotations.NullMarked;
