package io.waybill.eventlog.engine.kafka;

import java.util.List;
import java.util.OptionalLong;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;

/**
 * A broker in this process that holds the only copy of each partition, reached without a socket. An answer is empty while it
 * does not lead the partition: just after a topic is made, or after the process was frozen.
 */
public interface LocalBroker {
    /**
     * Writes and flushes the records, and returns the first one's offset. Its thread must never be interrupted, which would
     * close the broker's file.
     */
    OptionalLong append(TopicPartition partition, List<ProducerRecord<byte[], byte[]>> records);

    /** The offset of the next record. It does not block. */
    OptionalLong end(TopicPartition partition);
}
