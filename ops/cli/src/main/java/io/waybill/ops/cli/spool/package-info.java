/** The commands of spools. */
@NullMarked
package io.waybill.ops.cli.spool;

import org.jspecify.annotations.NullMarked;
