/** The commands of folders. */
@NullMarked
package io.waybill.ops.cli.fs;

import org.jspecify.annotations.NullMarked;
