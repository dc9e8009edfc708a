package io.waybill.ops.node;

import static java.util.Objects.requireNonNullElse;

import io.waybill.eventlog.engine.kafka.LocalBroker;
import java.util.List;
import java.util.OptionalLong;
import java.util.function.ToLongFunction;
import kafka.cluster.Partition;
import kafka.server.ReplicaManager;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.errors.NotLeaderOrFollowerException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.server.common.RequestLocal;
import org.apache.kafka.server.common.TransactionVersion;
import org.apache.kafka.storage.internals.log.AppendOrigin;
import org.apache.kafka.storage.internals.log.VerificationGuard;

/** Writes to the embedded broker's partitions directly. A write is checked and flushed just as a producer's request is. */
record BrokerPartitions(ReplicaManager replicas) implements LocalBroker {
    private static final int ALL_REPLICAS = -1;

    @Override
    public OptionalLong append(TopicPartition name, List<ProducerRecord<byte[], byte[]>> records) {
        MemoryRecords batch = MemoryRecords.withRecords(
                Compression.NONE, records.stream().map(BrokerPartitions::stored).toArray(SimpleRecord[]::new));
        return ifLed(name, partition -> {
            long first = partition
                    .appendRecordsToLeader(
                            batch,
                            AppendOrigin.CLIENT,
                            ALL_REPLICAS,
                            RequestLocal.noCaching(),
                            VerificationGuard.SENTINEL,
                            TransactionVersion.TV_UNKNOWN)
                    .firstOffset();
            // Answers the fetches that wait for these records.
            partition.tryCompleteDelayedRequests();
            return first;
        });
    }

    @Override
    public OptionalLong end(TopicPartition name) {
        return ifLed(name, partition -> partition.localLogOrException().logEndOffset());
    }

    private OptionalLong ifLed(TopicPartition name, ToLongFunction<Partition> work) {
        try {
            Partition partition = replicas.getPartitionOrException(name);
            return partition.isLeader() ? OptionalLong.of(work.applyAsLong(partition)) : OptionalLong.empty();
        } catch (NotLeaderOrFollowerException | UnknownTopicOrPartitionException notNow) {
            return OptionalLong.empty();
        }
    }

    private static SimpleRecord stored(ProducerRecord<byte[], byte[]> record) {
        return new SimpleRecord(
                requireNonNullElse(record.timestamp(), Time.SYSTEM.milliseconds()),
                record.key(),
                record.value(),
                record.headers().toArray());
    }
}
