/** A Kafka Streams application on Waybill's events. */
@NullMarked
package example.streams;

import org.jspecify.annotations.NullMarked;
