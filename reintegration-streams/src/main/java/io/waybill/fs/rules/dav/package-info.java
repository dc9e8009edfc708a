/** The rules that WebDAV needs of a fileset: changes by path, write locks and dead properties. */
@NullMarked
package io.waybill.fs.rules.dav;

import org.jspecify.annotations.NullMarked;
