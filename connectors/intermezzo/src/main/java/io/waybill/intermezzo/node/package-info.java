/** The node's end of the InterMezzo protocol. */
@NullMarked
package io.waybill.intermezzo.node;

import org.jspecify.annotations.NullMarked;
