package io.waybill.eventlog.engine.write;

import static java.util.Objects.requireNonNull;

import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.host.Warning;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.ListConsumerGroupOffsetsSpec;
import org.apache.kafka.clients.admin.ListTransactionsOptions;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.TransactionListing;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.common.IsolationLevel;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.utils.Time;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds the partitions whose commands wait while nothing is committed, on whichever node they are. */
public final class StallWatch {
    public static final Duration PERIOD = Duration.ofSeconds(5);

    private static final Logger LOG = LoggerFactory.getLogger(StallWatch.class);
    private static final Duration STALL = Duration.ofSeconds(30);

    /** Holds the offset of the oldest waiting command, and since when that has been the oldest. */
    private record Wait(long offset, long since) {}

    private final NodeResources node;
    private Map<TopicPartition, Wait> waits = Map.of();
    private volatile List<Warning> warnings = List.of();

    public StallWatch(NodeResources node) {
        this.node = node;
    }

    public List<Warning> warnings() {
        return warnings;
    }

    /** Checks all partitions. The method blocks, and calls must not overlap. */
    public void review(List<ServiceResources> running) {
        Map<TopicPartition, ServiceResources> services = new HashMap<>();
        for (ServiceResources service : running) {
            IntStream.range(0, node.manifest.partitions())
                    .forEach(number -> services.put(new TopicPartition(service.topics.commands(), number), service));
        }
        Map<TopicPartition, Long> ends =
                node.log.offsets(services.keySet(), OffsetSpec.latest(), IsolationLevel.READ_UNCOMMITTED);
        Map<TopicPartition, Long> done = committed(running, ends.keySet());
        long now = System.nanoTime();
        Map<TopicPartition, Wait> waiting = new HashMap<>();
        List<Warning> found = new ArrayList<>();
        done.forEach((partition, offset) -> {
            long end = requireNonNull(ends.get(partition));
            Wait wait = waits.get(partition);
            if (offset < end && (wait == null || wait.offset() != offset)) {
                waiting.put(partition, new Wait(offset, now));
            } else if (offset < end && wait != null) {
                waiting.put(partition, wait);
                requireNonNull(services.get(partition)).submitter.nudge(partition.partition(), offset);
                if (now - wait.since() >= STALL.toNanos()) {
                    found.add(stalled(partition, offset, Duration.ofNanos(now - wait.since())));
                }
            }
        });
        waits = waiting;
        warnings = found;
        if (waiting.values().stream().anyMatch(wait -> wait.since() != now)) {
            abortTransactionsFromTheFuture();
        }
    }

    /** Returns the committed offsets. The topic's start replaces an expired one, since only decided commands are trimmed. */
    private Map<TopicPartition, Long> committed(List<ServiceResources> running, Set<TopicPartition> partitions) {
        Map<String, ListConsumerGroupOffsetsSpec> groups = running.stream()
                .collect(Collectors.toMap(
                        service -> service.topics.application(), service -> new ListConsumerGroupOffsetsSpec()));
        Map<TopicPartition, Long> done =
                new HashMap<>(node.log.offsets(partitions, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED));
        Futures.await(node.log.admin().listConsumerGroupOffsets(groups).all())
                .values()
                .forEach(offsets -> offsets.forEach((partition, committed) -> done.computeIfPresent(
                        partition, (same, first) -> committed == null ? first : Math.max(first, committed.offset()))));
        return done;
    }

    /** Kafka times out a dead node's transaction by its clock, and so would wait for as long as that has been set back. */
    private void abortTransactionsFromTheFuture() {
        Admin admin = node.log.admin();
        List<String> open = Futures.await(admin.listTransactions(
                                new ListTransactionsOptions().filterStates(List.of(TransactionState.ONGOING)))
                        .all())
                .stream()
                .map(TransactionListing::transactionalId)
                .filter(id -> id.startsWith(ServiceTopics.PREFIX))
                .toList();
        Futures.await(admin.describeTransactions(open).all()).forEach((id, transaction) -> {
            Instant began =
                    Instant.ofEpochMilli(transaction.transactionStartTimeMs().orElse(0));
            if (LogTime.isAhead(began, Instant.ofEpochMilli(Time.SYSTEM.milliseconds()))) {
                LOG.warn(
                        "Aborting the transaction {}, which began at {} by a clock that has gone back since",
                        id,
                        began);
                Futures.await(admin.fenceProducers(List.of(id)).all());
            }
        });
    }

    private static Warning stalled(TopicPartition partition, long offset, Duration time) {
        return new Warning(
                "work",
                "Stalled",
                "%s has made no progress for %d s, at offset %d".formatted(partition, time.toSeconds(), offset),
                "look for its cause in the nodes' logs, and give a busy machine more room; no acknowledged command is lost");
    }
}
