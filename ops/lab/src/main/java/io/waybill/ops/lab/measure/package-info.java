/** Loads, rounds and figures, which the benchmarks share. */
@NullMarked
package io.waybill.ops.lab.measure;

import org.jspecify.annotations.NullMarked;
