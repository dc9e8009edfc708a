/**
 * Spools: numbered messages, held until their readers discard them. {@code SpoolRules} decides, {@code SpoolChanges}
 * evolves, and {@link io.waybill.spool.Spools} is what connectors call.
 */
@NullMarked
package io.waybill.spool;

import org.jspecify.annotations.NullMarked;
