/** The patterns of a synced folder's ignore file. */
@NullMarked
package io.waybill.intermezzo.ignore;

import org.jspecify.annotations.NullMarked;
