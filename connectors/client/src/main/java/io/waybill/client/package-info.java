/** Holds the Java client. Start at {@link io.waybill.client.Waybill}. */
@NullMarked
package io.waybill.client;

import org.jspecify.annotations.NullMarked;
