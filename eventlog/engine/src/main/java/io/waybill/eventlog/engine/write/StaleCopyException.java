package io.waybill.eventlog.engine.write;

import org.apache.kafka.common.TopicPartition;

/** Signals that this node's copy of a service's state cannot be trusted. The copy is then deleted and restored from Kafka. */
final class StaleCopyException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    StaleCopyException(TopicPartition source, String how) {
        super("this node's copy of the state of " + source + " " + how);
    }
}
