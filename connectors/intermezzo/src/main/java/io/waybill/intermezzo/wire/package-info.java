/** The packet, session and bulk layers, which both ends share. */
@NullMarked
package io.waybill.intermezzo.wire;

import org.jspecify.annotations.NullMarked;
