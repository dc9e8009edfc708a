/** Holds the write path, which takes a command into the log, through the decider, and back as an answer. */
@NullMarked
package io.waybill.eventlog.engine.write;

import org.jspecify.annotations.NullMarked;
