/** Parses what people type. Nothing here loads Kafka or Avro, so the command line can use it. */
@NullMarked
package io.waybill.eventlog.text;

import org.jspecify.annotations.NullMarked;
