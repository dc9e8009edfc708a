/** The hub service's interface for connectors. */
@NullMarked
package io.waybill.hub;

import org.jspecify.annotations.NullMarked;
