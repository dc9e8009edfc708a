/** Serves the web console. */
@NullMarked
package io.waybill.ops.console;

import org.jspecify.annotations.NullMarked;
