/** The node's side of ECE. Not API. */
@NullMarked
package io.waybill.ece.node;

import org.jspecify.annotations.NullMarked;
