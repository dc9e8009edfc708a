package io.waybill.ops.node;

import io.waybill.eventlog.Fault;
import io.waybill.eventlog.base.Threads;
import io.waybill.eventlog.engine.kafka.LocalBroker;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.ops.node.kafka.BrokerListeners;
import io.waybill.ops.node.settings.NodeSettings;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Properties;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.apache.kafka.common.utils.internals.Exit;
import org.apache.kafka.storage.internals.log.LogManager;
import org.apache.kafka.storage.internals.log.UnifiedLog;

/** Configures and runs the Kafka broker of a one-node site, on loopback. */
final class EmbeddedBroker implements AutoCloseable {
    private static final String NEVER = String.valueOf(Integer.MAX_VALUE);
    private static final long CHECKPOINT_SECONDS = 10;

    private final InProcessBroker broker;
    private final ScheduledExecutorService checkpoints =
            Executors.newSingleThreadScheduledExecutor(Threads.named("checkpoint"));
    private long checkpointed;

    /** {@code onHalt} is called if the broker gives up, as on a disk error, and must end the process. */
    EmbeddedBroker(DataFolder folder, NodeSettings node, BrokerListeners listeners, Consumer<String> onHalt)
            throws Exception {
        if (!InProcessBroker.isFormatted(folder.kafka())) {
            format(folder);
        }
        FileModes.privateFolder(folder.kafka());
        Exit.Procedure halt = (status, message) -> onHalt.accept("the broker cannot go on with " + folder.kafka()
                + "; the disk may be full or damaged, and the log has the details");
        Exit.setHaltProcedure(halt);
        Exit.setExitProcedure(halt);
        broker = new InProcessBroker(settings(folder.kafka(), node, listeners), listeners, listeners.callers());
        LogManager logs = broker.logs();
        checkpoints.scheduleWithFixedDelay(
                () -> checkpointIfWritten(logs), CHECKPOINT_SECONDS, CHECKPOINT_SECONDS, TimeUnit.SECONDS);
    }

    LocalBroker partitions() {
        return broker.partitions();
    }

    private static void format(DataFolder folder) throws Exception {
        if (folder.hasSite()) {
            throw new Fault(
                    folder.kafka()
                            + " is missing or lacks meta.properties; restore it, or give --kafka if this node used an outside cluster");
        }
        InProcessBroker.format(folder.kafka(), 1, folder.nodeId());
    }

    private static Properties settings(Path logs, NodeSettings node, BrokerListeners listeners) {
        Properties settings = new Properties();
        settings.put("node.id", "1");
        settings.put("process.roles", "broker,controller");
        settings.putAll(listeners.settings());
        settings.put("log.dirs", logs.toString());

        // With no replica to rely on, every write is flushed before it is acknowledged.
        settings.put("log.flush.interval.messages", "1");
        for (String topic : List.of("offsets.topic", "transaction.state.log", "share.coordinator.state.topic")) {
            settings.put(topic + ".replication.factor", "1");
            settings.put(topic + ".num.partitions", "1");
        }
        // Only a segment that has been closed is compacted or deleted.
        node.historyKeep()
                .map(keep -> Collections.min(List.of(keep.dividedBy(4), Duration.ofDays(7)))
                        .toMillis())
                .map(millis -> Math.max(millis, 15_000))
                .ifPresent(millis -> {
                    settings.put("log.roll.ms", String.valueOf(millis));
                    // Otherwise a large, quiet state gathers small segments, each an open file, until they outweigh it.
                    settings.put("log.cleaner.max.compaction.lag.ms", String.valueOf(8 * millis));
                });
        settings.put("offsets.topic.segment.bytes", String.valueOf(8 << 20));
        settings.put("transaction.state.log.segment.bytes", String.valueOf(8 << 20));
        // The broker's clock is not corrected while it runs, so a producer's may be ahead of it.
        settings.put("log.message.timestamp.after.max.ms", String.valueOf(Long.MAX_VALUE));
        settings.put("transaction.state.log.min.isr", "1");
        settings.put("share.coordinator.state.topic.min.isr", "1");

        // After a kill, the broker waits for its own old session to end, and Streams for its old transaction.
        settings.put("broker.session.timeout.ms", "2000");
        settings.put("broker.heartbeat.interval.ms", "300");
        settings.put("transaction.abort.timed.out.transaction.cleanup.interval.ms", "1000");
        settings.put("group.initial.rebalance.delay.ms", "0");
        settings.put("group.coordinator.append.linger.ms", "0");

        // Trimmed commands leave the disk within seconds.
        settings.put("log.initial.task.delay.ms", "5000");
        settings.put("log.retention.check.interval.ms", "5000");
        settings.put("log.segment.delete.delay.ms", "5000");

        // An idle node writes nothing.
        settings.put("metadata.max.idle.interval.ms", "0");
        settings.put("replica.high.watermark.checkpoint.interval.ms", NEVER);
        settings.put("log.flush.offset.checkpoint.interval.ms", NEVER);
        settings.put("log.flush.start.offset.checkpoint.interval.ms", NEVER);

        // These settings bound what callers can make the broker hold, in a heap that the node needs too.
        int requestBytes = 2 * node.maxInboxBytes() + (8 << 20);
        settings.put("socket.request.max.bytes", String.valueOf(requestBytes));
        settings.put("queued.max.request.bytes", String.valueOf(2L * requestBytes));
        settings.put("max.decompressed.message.bytes", String.valueOf(node.maxInboxBytes()));

        settings.put("log.cleaner.dedupe.buffer.size", String.valueOf(16 << 20));
        // Replaced segments stay for a few seconds. At this pace they fit in the space that a node keeps free.
        settings.put("log.cleaner.io.max.bytes.per.second", String.valueOf(32 << 20));
        settings.put("num.network.threads", "2");
        settings.put("num.io.threads", "4");
        settings.put("background.threads", "2");
        settings.put("group.coordinator.threads", "1");
        settings.put("socket.receive.buffer.bytes", "-1");
        settings.put("socket.send.buffer.bytes", "-1");
        settings.put("metric.reporters", "");
        return settings;
    }

    /** Recovery after a kill rereads all since the last checkpoint. Kafka's own timer would write one even when idle. */
    private void checkpointIfWritten(LogManager logs) {
        long written =
                logs.allLogs().stream().mapToLong(UnifiedLog::logEndOffset).sum();
        if (written != checkpointed) {
            logs.checkpointLogRecoveryOffsets();
            logs.checkpointLogStartOffsets();
            checkpointed = written;
        }
    }

    @Override
    public void close() {
        checkpoints.shutdown();
        broker.close();
    }
}
