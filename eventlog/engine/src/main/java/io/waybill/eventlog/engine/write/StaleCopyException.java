package io.waybill.eventlog.engine.write;

import org.apache.kafka.common.TopicPartition;

/** This node's copy of a service's state cannot be trusted. Kafka has all of it, so the copy is thrown away and restored. */
final class StaleCopyException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    StaleCopyException(TopicPartition source, String how) {
        super("this node's copy of the state of " + source + " " + how);
    }
}
