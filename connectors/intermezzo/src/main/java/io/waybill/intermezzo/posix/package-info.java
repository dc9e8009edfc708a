/** The calls of the C library that the JDK lacks. */
@NullMarked
package io.waybill.intermezzo.posix;

import org.jspecify.annotations.NullMarked;
