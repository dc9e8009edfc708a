/** What a site knows of itself, and what a node watches: the other nodes, its clock and its disk. */
@NullMarked
package io.waybill.eventlog.engine.site;

import org.jspecify.annotations.NullMarked;
