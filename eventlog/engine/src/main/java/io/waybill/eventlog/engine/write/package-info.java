/** The way of a command: into the log, through the decider, and back as an answer. */
@NullMarked
package io.waybill.eventlog.engine.write;

import org.jspecify.annotations.NullMarked;
