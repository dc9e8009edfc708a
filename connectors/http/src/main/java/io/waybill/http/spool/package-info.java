/** Holds the HTTP routes of spools. */
@NullMarked
package io.waybill.http.spool;

import org.jspecify.annotations.NullMarked;
