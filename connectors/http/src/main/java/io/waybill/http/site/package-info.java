/** Holds the HTTP routes that are about a node or a site, or that serve any service. */
@NullMarked
package io.waybill.http.site;

import org.jspecify.annotations.NullMarked;
