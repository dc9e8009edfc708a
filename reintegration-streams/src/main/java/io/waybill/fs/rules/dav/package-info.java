/** Changes by path, write locks and dead properties: what WebDAV asks of a fileset. */
@NullMarked
package io.waybill.fs.rules.dav;

import org.jspecify.annotations.NullMarked;
