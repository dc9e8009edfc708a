/** Benchmarks. Each runs a node in a process of its own with default settings, and checks that the work was done. */
@NullMarked
package io.waybill.ops.bench;

import org.jspecify.annotations.NullMarked;
