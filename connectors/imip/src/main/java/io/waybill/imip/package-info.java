/** IMIP on sockets: the codec, the node's hub listener, the mux's process, and {@link io.waybill.imip.Mid} for programs. */
@NullMarked
package io.waybill.imip;

import org.jspecify.annotations.NullMarked;
