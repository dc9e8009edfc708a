/** An ordinary folder that is kept equal to a fileset. */
@NullMarked
package io.waybill.intermezzo.sync;

import org.jspecify.annotations.NullMarked;
