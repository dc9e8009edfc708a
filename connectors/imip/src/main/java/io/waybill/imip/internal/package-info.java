/** The codec, the hub's listener and the mux. Not API. */
@NullMarked
package io.waybill.imip.internal;

import org.jspecify.annotations.NullMarked;
