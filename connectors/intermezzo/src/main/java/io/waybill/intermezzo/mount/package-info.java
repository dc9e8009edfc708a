/** A fileset as a file system that fetches what is used, when it is used. */
@NullMarked
package io.waybill.intermezzo.mount;

import org.jspecify.annotations.NullMarked;
