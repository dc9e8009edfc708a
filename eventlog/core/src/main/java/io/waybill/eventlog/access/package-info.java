/** Who may do what: tokens, the rights that they carry, and the gate that every connector asks. */
@NullMarked
package io.waybill.eventlog.access;

import org.jspecify.annotations.NullMarked;
