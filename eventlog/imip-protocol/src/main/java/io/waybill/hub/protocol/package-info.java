/** IMIP's messages, their form on the wire, and conversations with a peer. */
@NullMarked
package io.waybill.hub.protocol;

import org.jspecify.annotations.NullMarked;
