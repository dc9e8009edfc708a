/** Ships a package from a working folder, and gets it into one. */
@NullMarked
package io.waybill.replica;

import org.jspecify.annotations.NullMarked;
