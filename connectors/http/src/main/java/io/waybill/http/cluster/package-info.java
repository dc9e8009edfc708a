/** Holds the HTTP routes of cluster membership. */
@NullMarked
package io.waybill.http.cluster;

import org.jspecify.annotations.NullMarked;
