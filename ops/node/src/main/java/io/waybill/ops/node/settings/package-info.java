/** A node's settings, from flags and from its file. */
@NullMarked
package io.waybill.ops.node.settings;

import org.jspecify.annotations.NullMarked;
