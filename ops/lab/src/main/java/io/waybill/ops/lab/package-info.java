/** The commands {@code bench} and {@code faults}. */
@NullMarked
package io.waybill.ops.lab;

import org.jspecify.annotations.NullMarked;
