/** The membership service's interface for connectors. */
@NullMarked
package io.waybill.cluster;

import org.jspecify.annotations.NullMarked;
