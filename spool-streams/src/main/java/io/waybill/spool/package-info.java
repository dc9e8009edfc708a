/** The service of spools, as connectors see it. */
@NullMarked
package io.waybill.spool;

import org.jspecify.annotations.NullMarked;
