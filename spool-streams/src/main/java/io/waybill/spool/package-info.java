/** Holds the classes through which connectors use the spool service. */
@NullMarked
package io.waybill.spool;

import org.jspecify.annotations.NullMarked;
