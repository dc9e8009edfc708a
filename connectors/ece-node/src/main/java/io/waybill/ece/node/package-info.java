/** The node's side of ECE. This package is not API. */
@NullMarked
package io.waybill.ece.node;

import org.jspecify.annotations.NullMarked;
