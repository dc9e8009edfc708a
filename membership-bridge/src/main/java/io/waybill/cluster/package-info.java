/** The service of membership, as connectors see it. */
@NullMarked
package io.waybill.cluster;

import org.jspecify.annotations.NullMarked;
