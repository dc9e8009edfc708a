/** How two sites reach and greet each other, and the two versions of the frames between them. */
@NullMarked
package io.waybill.longhaul.wire;

import org.jspecify.annotations.NullMarked;
