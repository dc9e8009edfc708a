package io.waybill.eventlog.engine.write;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.site.NodeResources;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Predicate;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;

/** Searches Kafka for evidence of what a gap in the offsets of a service's commands has held. */
final class GapSearch implements CommandGapCheck.Evidence {
    private final NodeResources node;
    private final ServiceTopics topics;
    private final ServiceCodec formats;

    GapSearch(NodeResources node, ServiceTopics topics, ServiceCodec formats) {
        this.node = node;
        this.topics = topics;
        this.formats = formats;
    }

    @Override
    public boolean holdsNoCommand(TopicPartition source, long from, long to) {
        return !anyIn(source, from, to, "read_uncommitted", CommandSubmitter::isFromNode) && startOf(source) <= from;
    }

    @Override
    public boolean leftNoTrace(TopicPartition source, long to, Progress state) {
        long start = startOf(source);
        if (node.log.committed(topics.application(), source) < start
                || anyIn(source, state.getPosition(), to, "read_uncommitted", CommandSubmitter::isFromNode)) {
            return false;
        }
        TopicPartition events = new TopicPartition(topics.events(), source.partition());
        long end = requireNonNull(node.log
                .offsets(List.of(events), OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)
                .get(events));
        long last = Futures.await(node.log.offset(
                events, OffsetSpec.forTimestamp(state.getLastEventTime().toEpochMilli())));
        return node.pruneHorizons.baseline(topics.service(), source.partition()).getEvents() <= state.getEvents()
                && !anyIn(
                        events,
                        Math.max(last, 0),
                        end,
                        "read_committed",
                        record -> formats.isEvent(record.value())
                                && formats.decodeEvent(record.value()).number() > state.getEvents());
    }

    private long startOf(TopicPartition partition) {
        return Futures.await(node.log.offset(partition, OffsetSpec.earliest()));
    }

    private boolean anyIn(
            TopicPartition partition,
            long from,
            long to,
            String isolation,
            Predicate<ConsumerRecord<byte[], byte[]>> wanted) {
        AtomicBoolean found = new AtomicBoolean();
        try (KafkaConsumer<byte[], byte[]> reader = node.log.newConsumer(
                Map.of(ConsumerConfig.ISOLATION_LEVEL_CONFIG, isolation, ConsumerConfig.FETCH_MAX_WAIT_MS_CONFIG, 0))) {
            reader.assign(List.of(partition));
            node.log.readUpTo(reader, from, to, record -> {
                if (record.offset() < to && wanted.test(record)) {
                    found.set(true);
                }
            });
        }
        return found.get();
    }
}
