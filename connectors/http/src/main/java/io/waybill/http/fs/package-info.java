/** Holds the HTTP routes of replicated folders. */
@NullMarked
package io.waybill.http.fs;

import org.jspecify.annotations.NullMarked;
