/** The routes of membership. */
@NullMarked
package io.waybill.http.cluster;

import org.jspecify.annotations.NullMarked;
