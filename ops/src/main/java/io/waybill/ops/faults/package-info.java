/** The fault suite: three nodes on three brokers under load and faults, and a check of all that callers were told. */
@NullMarked
package io.waybill.ops.faults;

import org.jspecify.annotations.NullMarked;
