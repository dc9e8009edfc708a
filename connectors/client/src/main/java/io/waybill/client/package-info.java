/** The Java client. Start at {@link io.waybill.client.Waybill}. It depends on Jackson's core and nothing else. */
@NullMarked
package io.waybill.client;

import org.jspecify.annotations.NullMarked;
