/** Holds the definitions of topics, and the clients that read and write them. */
@NullMarked
package io.waybill.eventlog.engine.kafka;

import org.jspecify.annotations.NullMarked;
