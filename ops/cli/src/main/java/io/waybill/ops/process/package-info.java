/** Runs Waybill in child processes, for the demo, the benchmarks and the tests. */
@NullMarked
package io.waybill.ops.process;

import org.jspecify.annotations.NullMarked;
