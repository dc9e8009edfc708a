/** Serves filesets over WebDAV, classes 1 and 2 of RFC 4918. The folder service keeps the locks and properties. */
@NullMarked
package io.waybill.webdav;

import org.jspecify.annotations.NullMarked;
