/** Holds IMIP's messages, their form on the wire, and the matching of requests with replies. */
@NullMarked
package io.waybill.hub.protocol;

import org.jspecify.annotations.NullMarked;
