/** The routes of folders. */
@NullMarked
package io.waybill.http.fs;

import org.jspecify.annotations.NullMarked;
