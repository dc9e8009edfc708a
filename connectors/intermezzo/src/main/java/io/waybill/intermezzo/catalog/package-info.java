/** What a cache keeps on disk about its fileset. */
@NullMarked
package io.waybill.intermezzo.catalog;

import org.jspecify.annotations.NullMarked;
