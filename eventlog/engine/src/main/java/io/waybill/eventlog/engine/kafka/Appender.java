package io.waybill.eventlog.engine.kafka;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Writes records to Kafka outside any transaction. The records of one partition keep their order, and none is written twice. */
public interface Appender extends AutoCloseable {
    /** Waiting records are written together, up to this size. */
    int BATCH_BYTES = 512 * 1024;

    int BUFFER_BYTES = 32 << 20;

    /** A close waits this long for the buffered records. */
    Duration CLOSE_TIMEOUT = Duration.ofSeconds(2);

    /** Completes with the record's offset once it is durable. After a failure, it may have been written or not. */
    CompletableFuture<Long> append(ProducerRecord<byte[], byte[]> record);

    /** Returns false while a non-blocking appender would refuse the topic's records, because it lacks the topic's metadata. */
    boolean isReadyFor(String topic);

    @Override
    void close();
}
