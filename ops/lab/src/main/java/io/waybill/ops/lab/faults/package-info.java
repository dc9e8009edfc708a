/** The fault suite. */
@NullMarked
package io.waybill.ops.lab.faults;

import org.jspecify.annotations.NullMarked;
