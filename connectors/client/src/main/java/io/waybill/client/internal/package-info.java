/** Holds the client's implementation. It is public only for Waybill's own programs, and may change in any release. */
@NullMarked
package io.waybill.client.internal;

import org.jspecify.annotations.NullMarked;
