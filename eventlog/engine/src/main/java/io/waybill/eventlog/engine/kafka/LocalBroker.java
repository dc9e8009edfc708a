package io.waybill.eventlog.engine.kafka;

import java.util.List;
import java.util.OptionalLong;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;

/**
 * Reaches a broker in this process without a socket. That broker holds the only copy of each partition. A result is
 * empty while it does not lead the partition: just after a topic is created, or after the process was frozen.
 */
public interface LocalBroker {
    /**
     * Writes and flushes the records, and returns the first offset. Never interrupt the caller: that closes the
     * broker's file.
     */
    OptionalLong append(TopicPartition partition, List<ProducerRecord<byte[], byte[]>> records);

    /** Returns the offset of the next record, without blocking. */
    OptionalLong end(TopicPartition partition);
}
