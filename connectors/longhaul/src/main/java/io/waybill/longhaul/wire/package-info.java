/** Holds how two sites connect and greet each other, and the frames between them. */
@NullMarked
package io.waybill.longhaul.wire;

import org.jspecify.annotations.NullMarked;
