/** Holds what a site records about itself, and a node's checks of the other nodes, its clock and its disk. */
@NullMarked
package io.waybill.eventlog.engine.site;

import org.jspecify.annotations.NullMarked;
