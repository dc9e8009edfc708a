/** The command reference and the man pages, made from the commands' own declarations. */
@NullMarked
package io.waybill.ops.cli.manual;

import org.jspecify.annotations.NullMarked;
