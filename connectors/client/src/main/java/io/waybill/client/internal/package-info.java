/** The client's plumbing. It is public for Waybill's own command line only, and may change in any release. */
@NullMarked
package io.waybill.client.internal;

import org.jspecify.annotations.NullMarked;
