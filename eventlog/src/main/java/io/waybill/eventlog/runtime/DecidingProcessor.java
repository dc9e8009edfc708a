package io.waybill.eventlog.runtime;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.Fault;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.View;
import io.waybill.eventlog.core.Batch;
import io.waybill.eventlog.core.Decider;
import io.waybill.eventlog.core.Rows;
import io.waybill.eventlog.core.Tables;
import io.waybill.eventlog.core.Topics;
import io.waybill.eventlog.core.Workspace;
import io.waybill.schemas.RegistryException;
import java.time.Instant;
import java.util.concurrent.RejectedExecutionException;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.jspecify.annotations.Nullable;

/**
 * The one processor of a service's topology, for one partition. It answers as soon as it has decided, without waiting
 * for the transaction: if that aborts, the same commands are decided again, to the same effect.
 */
final class DecidingProcessor implements Processor<byte[], byte[], String, byte[]> {
    private final Engine engine;
    private final RunningService service;
    private @Nullable Owned owned;

    /** What exists from init to close. */
    private record Owned(
            ProcessorContext<String, byte[]> context,
            TopicPartition source,
            LivePartition partition,
            Decider decider,
            AgendaRunner agenda) {}

    DecidingProcessor(Engine engine, RunningService service) {
        this.engine = engine;
        this.service = service;
    }

    @Override
    public void init(ProcessorContext<String, byte[]> context) {
        TopicPartition source =
                new TopicPartition(service.topics.commands(), context.taskId().partition());
        Rows rows = new StoreRows(context.getStateStore(Topics.STORE));
        View restored = new Workspace(service.formats, rows, "", Instant.EPOCH);
        // Kafka Streams can hand over such a store after it has rebuilt a task whose commit timed out.
        if (Tables.lacksOlderRows(restored)) {
            throw new Fault(
                    "this node's copy of the state of %s lacks its older rows; delete %s to restore it from Kafka"
                            .formatted(source, engine.host.stateFolder()));
        }
        long position = Tables.progress(restored).getPosition();
        long first = Futures.await(engine.log.offset(source, OffsetSpec.earliest()));
        long end = Futures.await(engine.log.offset(source, OffsetSpec.latest()));
        if (position < first
                || (position > end && position > Futures.await(service.submitter.end(source.partition())))) {
            throw service.gaps.found(source, position, "the topic holds offsets %d to %d".formatted(first, end));
        }

        LivePartition partition = new LivePartition(rows, position);
        Counter events = engine.host
                .meters()
                .counter("waybill.events", "service", service.rules().name());
        Decider decider = new Decider(service.rules(), service.formats, rows, (event, bytes) -> {
            context.forward(new Record<>(event.key(), bytes, event.time().toEpochMilli()));
            events.increment();
        });
        AgendaRunner agenda = new AgendaRunner(engine, service, partition);
        owned = new Owned(context, source, partition, decider, agenda);
        service.partitions.put(source.partition(), partition);
        service.trimmer.noteConsumed(source.partition(), position);
        partition.reached(end).thenRun(agenda::start);
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        Owned task = requireNonNull(owned);
        long offset = task.context().recordMetadata().orElseThrow().offset();
        long position = task.partition().position();
        if (offset > position) {
            throw service.gaps.found(task.source(), position, "the next command is at offset " + offset);
        }
        service.trimmer.noteConsumed(task.source().partition(), offset + 1);
        try {
            Batch batch = batchOf(record, task.source(), offset);
            task.partition()
                    .exclusively(rows -> task.decider().process(offset, batch))
                    .ifPresent(outcome -> {
                        engine.tickets.deliver(batch, service.formats, outcome.answers());
                        task.partition().advance(offset + 1, outcome.changedKeys());
                        if (outcome.agendaChanged()) {
                            task.agenda().wake();
                        }
                    });
        } catch (KafkaException | RegistryException | RejectedExecutionException passing) {
            throw passing;
        } catch (RuntimeException e) {
            throw new Fault(
                    "%s, offset %d: %s".formatted(task.source(), offset, e instanceof Fault ? e.getMessage() : e), e);
        }
    }

    private Batch batchOf(Record<byte[], byte[]> record, TopicPartition source, long offset) {
        if (record.headers().lastHeader(Submitter.NODE_HEADER) != null) {
            return service.formats.decodeBatch(record.value());
        }
        Refusal reason = Problem.BAD_RECORD.refusal(
                "only nodes write to %s; produce to %s", source.topic(), service.topics.inbox());
        Futures.await(engine.rejections.keep(source, offset, record.value(), reason));
        return Batch.EMPTY;
    }

    @Override
    public void close() {
        if (owned != null) {
            service.partitions.remove(owned.source().partition(), owned.partition());
            owned.partition().close();
        }
    }
}
