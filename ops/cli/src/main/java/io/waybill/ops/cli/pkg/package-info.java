/** The commands of packages. */
@NullMarked
package io.waybill.ops.cli.pkg;

import org.jspecify.annotations.NullMarked;
