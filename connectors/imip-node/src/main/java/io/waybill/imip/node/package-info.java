/** Holds the sockets of a hub and of a mux. */
@NullMarked
package io.waybill.imip.node;

import org.jspecify.annotations.NullMarked;
