/** The command line, and what the commands of all services share. */
@NullMarked
package io.waybill.ops.cli;

import org.jspecify.annotations.NullMarked;
