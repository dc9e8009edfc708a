/** The tour. */
@NullMarked
package io.waybill.ops.cli.demo;

import org.jspecify.annotations.NullMarked;
