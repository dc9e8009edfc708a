/** The benchmarks. */
@NullMarked
package io.waybill.ops.lab.bench;

import org.jspecify.annotations.NullMarked;
