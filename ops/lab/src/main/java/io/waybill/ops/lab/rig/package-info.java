/** Brokers, disks, clocks and lines that can be made to fail. */
@NullMarked
package io.waybill.ops.lab.rig;

import org.jspecify.annotations.NullMarked;
