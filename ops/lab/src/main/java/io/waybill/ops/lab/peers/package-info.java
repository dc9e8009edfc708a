/** The products that Waybill is measured beside. */
@NullMarked
package io.waybill.ops.lab.peers;

import org.jspecify.annotations.NullMarked;
