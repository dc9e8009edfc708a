/** The folder service's interface for connectors. */
@NullMarked
package io.waybill.fs;

import org.jspecify.annotations.NullMarked;
