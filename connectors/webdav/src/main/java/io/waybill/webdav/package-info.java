/** Filesets over WebDAV, classes 1 and 2 of RFC 4918. Locks and properties are the folder service's. */
@NullMarked
package io.waybill.webdav;

import org.jspecify.annotations.NullMarked;
