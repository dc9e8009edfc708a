/** The commands of membership. */
@NullMarked
package io.waybill.ops.cli.cluster;

import org.jspecify.annotations.NullMarked;
