package io.waybill.eventlog.engine.kafka;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Writes records outside any transaction. Those for one partition keep their order, and none is written twice. */
public interface Appender extends AutoCloseable {
    /** Waiting records go to the log together, up to this size. */
    int BATCH_BYTES = 512 * 1024;

    /** How much may wait to be written. */
    int BUFFER_BYTES = 32 << 20;

    /** How long the records that are waiting get at the close. */
    Duration LAST_CALL = Duration.ofSeconds(2);

    /** Completes with the record's offset once it is durable. After a failure, it may have been written or not. */
    CompletableFuture<Long> append(ProducerRecord<byte[], byte[]> record);

    /** False while an appender that may not block would refuse that topic's records, because it does not know it yet. */
    boolean isReadyFor(String topic);

    @Override
    void close();
}
