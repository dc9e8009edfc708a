/** The command line. Except for {@code up} and {@code bench}, it loads nothing of Kafka, Avro or Vert.x. */
@NullMarked
package io.waybill.ops.cli;

import org.jspecify.annotations.NullMarked;
