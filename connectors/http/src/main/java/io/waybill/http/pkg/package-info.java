/** Holds the HTTP routes of packages. */
@NullMarked
package io.waybill.http.pkg;

import org.jspecify.annotations.NullMarked;
