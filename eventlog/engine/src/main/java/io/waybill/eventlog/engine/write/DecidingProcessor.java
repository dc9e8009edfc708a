package io.waybill.eventlog.engine.write;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.waybill.avro.Refusal;
import io.waybill.avro.engine.Progress;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.View;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.CachedState;
import io.waybill.eventlog.decide.CommandBatch;
import io.waybill.eventlog.decide.Decider;
import io.waybill.eventlog.decide.EngineTables;
import io.waybill.eventlog.decide.Rows;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.decide.WitnessedRows;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.host.Warning;
import io.waybill.schemas.MalformedException;
import io.waybill.schemas.RegistryException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.concurrent.RejectedExecutionException;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.jspecify.annotations.Nullable;

/**
 * Decides one partition's commands, as the only processor of a service's topology. It answers as soon as it has
 * decided, without waiting for the transaction: if that aborts, the same commands are decided again, to the same
 * effect.
 */
final class DecidingProcessor implements Processor<byte[], byte[], String, byte[]> {
    private final NodeResources node;
    private final ServiceResources service;
    private final Set<DecidingProcessor> open;
    private final WorkListener listener;
    private volatile @Nullable Owned owned;

    /** Holds the state that exists from init to close. The backlog is what the topic held at init. */
    private record Owned(
            ProcessorContext<String, byte[]> context,
            TopicPartition source,
            StoreRows store,
            WitnessedRows rows,
            LivePartition partition,
            Decider decider,
            AgendaRunner agenda,
            long backlogEnd) {}

    interface WorkListener {
        void onWork(TopicPartition source, long offset, Duration took);
    }

    /** The processor is in the set of {@code open} ones from {@link #init} until {@link #close}. */
    DecidingProcessor(
            NodeResources node, ServiceResources service, Set<DecidingProcessor> open, WorkListener listener) {
        this.open = open;
        this.listener = listener;
        this.node = node;
        this.service = service;
    }

    @Override
    public void init(ProcessorContext<String, byte[]> context) {
        TopicPartition source =
                new TopicPartition(service.topics.commands(), context.taskId().partition());
        StoreRows store = new StoreRows(context.getStateStore(ServiceTopics.STORE));
        WitnessedRows rows = new WitnessedRows(store, service.formats);
        View restored = new CachedState(service.formats, rows, "", Instant.EPOCH);
        // Kafka Streams can hand over such a store after it has rebuilt a task whose commit timed out.
        if (EngineTables.lacksOlderRows(restored)) {
            throw new StaleCopyException(source, "lacks its older rows");
        }
        if (rows.hasMissedDeletions()) {
            throw new StaleCopyException(source, "is so old that Kafka no longer has the deletions that it missed");
        }
        Progress progress = EngineTables.progress(restored);
        long position = progress.getPosition();
        long first = Futures.await(node.log.offset(source, OffsetSpec.earliest()));
        long end = Futures.await(node.log.offset(source, OffsetSpec.latest()));
        if (position > end && position > Futures.await(service.submitter.end(source.partition()))) {
            throw service.gaps.found(source, position, "the topic ends at offset " + end);
        }
        if (position < first) {
            service.gaps.requireHarmless(source, progress, first);
        }
        node.clock.recall(progress);
        LivePartition partition = new LivePartition(rows, position);
        Counter events = node.settings
                .meters()
                .counter("waybill.events", "service", service.rules().name());
        Decider decider = new Decider(service.rules(), service.formats, rows, (event, bytes) -> {
            context.forward(new Record<>(event.key(), bytes, event.time().toEpochMilli()));
            events.increment();
        });
        AgendaRunner agenda = new AgendaRunner(node, service, partition);
        owned = new Owned(context, source, store, rows, partition, decider, agenda, end);
        open.add(this);
        service.partitions.put(source.partition(), partition);
        service.trimmer.noteConsumed(source.partition(), position);
        partition.reached(end).thenRun(agenda::start);
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        Owned task = requireNonNull(owned);
        long offset = task.context().recordMetadata().orElseThrow().offset();
        if (offset > task.partition().position()) {
            service.gaps.requireHarmless(task.source(), task.partition().exclusively(this::progressIn), offset);
        }
        long began = System.nanoTime();
        StoreRows.releaseInput(task.context());
        service.trimmer.noteConsumed(task.source().partition(), offset + 1);
        try {
            CommandBatch batch = batchOf(record, task.source(), offset);
            task.rows().beginRecord();
            task.partition()
                    .exclusively(rows -> task.decider().process(offset, batch))
                    .ifPresent(outcome -> {
                        if (offset < task.backlogEnd()) {
                            // What was answered but not committed when the node last ran is part of its past too.
                            node.clock.recall(task.partition().exclusively(this::progressIn));
                        }
                        node.replies.deliver(batch, service.formats, outcome.answers());
                        task.partition().advance(offset + 1, outcome.changedKeys());
                        node.clock.noteLog(outcome.before(), outcome.time());
                        outcome.soonestPlanned().ifPresent(due -> task.agenda().wake(outcome.time(), due));
                    });
        } catch (KafkaException | RegistryException | RejectedExecutionException | RefusedException retryable) {
            throw retryable;
        } catch (RuntimeException e) {
            throw new Fault(
                    "%s, offset %d: %s".formatted(task.source(), offset, e instanceof Fault ? e.getMessage() : e), e);
        } finally {
            listener.onWork(task.source(), offset, Duration.ofNanos(System.nanoTime() - began));
        }
    }

    /** Causes a write if the store has none of the markers of {@link WitnessedRows}, and so could miss deletions unnoticed. */
    void ensureWitness() {
        Owned task = requireNonNull(owned);
        try {
            if (task.partition()
                    .exclusively(rows ->
                            !task.rows().hasWitness() && progressIn(rows).getEvents() > 0)) {
                service.submitter.nudge(
                        task.source().partition(), task.partition().position());
            }
        } catch (LivePartition.MovedException moved) {
            // The partition's next write creates the marker.
        }
    }

    /** Flushes the store. Only {@link #close} waits for this, so a slow disk holds up no command. */
    synchronized void flush() {
        if (open.contains(this)) {
            requireNonNull(owned).store().flush();
        }
    }

    List<Warning> warnings() {
        return requireNonNull(owned).agenda().warnings();
    }

    private Progress progressIn(Rows rows) {
        return EngineTables.progress(new CachedState(service.formats, rows, "", Instant.EPOCH));
    }

    /** Decodes a batch. A record that no node of this site can have written is rejected, and counts as an empty batch. */
    private CommandBatch batchOf(Record<byte[], byte[]> record, TopicPartition source, long offset) {
        String problem = "only nodes write to " + source.topic();
        if (record.headers().lastHeader(CommandSubmitter.NODE_HEADER) != null && record.value() != null) {
            try {
                CommandBatch batch = service.formats.decodeBatch(record.value());
                if (batch.edition() <= Edition.NEWEST || batch.edition() <= node.manifest.latestFormat()) {
                    return batch;
                }
            } catch (MalformedException e) {
                if (node.manifest.latestFormat() > Edition.NEWEST) {
                    throw new Fault("a newer node has logged what this one cannot read; upgrade it", e);
                }
                problem += ", and this is " + e.getMessage();
            }
        }
        Refusal reason = Problem.BAD_RECORD.refusal("%s; produce to %s", problem, service.topics.inbox());
        Futures.await(node.rejections.keep(source, offset, record.value(), reason));
        return CommandBatch.EMPTY;
    }

    @Override
    public synchronized void close() {
        Owned task = owned;
        if (task != null) {
            open.remove(this);
            service.partitions.remove(task.source().partition(), task.partition());
            task.partition().close();
        }
    }
}
