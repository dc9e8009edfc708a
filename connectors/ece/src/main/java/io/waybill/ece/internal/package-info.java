/** The implementation of the ECE plugin. This package is not API. */
@NullMarked
package io.waybill.ece.internal;

import org.jspecify.annotations.NullMarked;
