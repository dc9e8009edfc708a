package io.waybill.eventlog.decide;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.engine.AnswerPage;
import io.waybill.avro.engine.AnswerQueue;
import io.waybill.avro.engine.Planned;
import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.QueuedAnswers;
import io.waybill.avro.engine.ShowProgress;
import io.waybill.avro.engine.Verification;
import io.waybill.avro.engine.VerifyPartition;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.Rulebook.Role;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.SchemaRegistry;
import io.waybill.schemas.TopicCodec;
import io.waybill.schemas.TopicEnvelopes;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Encodes one service's batches, events and rows as the values of its topics, and decodes them. */
public final class ServiceCodec {
    /** Kafka fails a whole transaction on a record over 1 MiB. This leaves room for the key and the headers. */
    public static final int MAX_RECORD_BYTES = 900 * 1024;

    private static final List<Class<? extends SpecificRecord>> ENGINE_VALUES = List.of(
            Progress.class,
            AnswerQueue.class,
            QueuedAnswers.class,
            AnswerPage.class,
            Planned.class,
            ShowProgress.class,
            VerifyPartition.class,
            Verification.class);

    private final Schema batchSchema;
    private final Schema callSchema;
    private final Schema eventSchema;
    private final Schema rowSchema;
    private final TopicCodec batches;
    private final TopicCodec events;
    private final TopicCodec rows;

    public ServiceCodec(Rulebook rules, SchemaRegistry registry) {
        ServiceTopics topics = new ServiceTopics(rules.name());
        Map<String, Schema> schemas = schemasOf(rules);
        batchSchema = requireNonNull(schemas.get(topics.commands()));
        callSchema = batchSchema.getField("calls").schema().getElementType();
        eventSchema = requireNonNull(schemas.get(topics.events()));
        rowSchema = requireNonNull(schemas.get(topics.changelog()));
        events = new TopicCodec(registry, topics.events(), eventSchema);
        batches = new TopicCodec(registry, topics.commands(), batchSchema);
        rows = new TopicCodec(registry, topics.changelog(), rowSchema);
    }

    public static Map<String, Schema> schemasOf(Rulebook rules) {
        ServiceTopics topics = new ServiceTopics(rules.name());
        TopicEnvelopes envelopes = new TopicEnvelopes(rules.name());
        Set<Schema> values = new LinkedHashSet<>(rules.schemas(Role.VALUE, Role.ANSWER, Role.REPORT));
        ENGINE_VALUES.forEach(type -> values.add(AvroModel.schemaOf(type)));
        return Map.of(
                topics.commands(), envelopes.commands(rules.schemas(Role.COMMAND, Role.REPORT)),
                topics.events(), envelopes.events(rules.schemas(Role.EVENT)),
                topics.changelog(), envelopes.rows(values),
                topics.inbox(), envelopes.inbox(rules.schemas(Role.COMMAND)),
                topics.replies(), envelopes.reply(rules.schemas(Role.ANSWER)));
    }

    public byte[] encodeBatch(CommandBatch batch) {
        List<GenericRecord> calls = batch.calls().stream()
                .map(call -> TopicEnvelopes.fill(
                        callSchema, call.key(), call.requestId(), call.command(), call.fingerprint()))
                .toList();
        return batches.encode(TopicEnvelopes.fill(
                batchSchema,
                batch.time(),
                batch.principal(),
                batch.edition(),
                batch.origin(),
                batch.ticket(),
                calls,
                batch.doubt().toMillis()));
    }

    /** Decodes with bounds checks, because anyone who can reach Kafka may have written the value. */
    public CommandBatch decodeBatch(byte[] value) {
        GenericRecord batch = (GenericRecord) batches.decodeUntrusted(value);
        List<Call> calls = new ArrayList<>();
        for (Object item : (List<?>) batch.get("calls")) {
            GenericRecord call = (GenericRecord) item;
            calls.add(new Call(
                    call.get("key").toString(),
                    call.get("requestId").toString(),
                    (SpecificRecord) call.get("command"),
                    (Long) call.get("fingerprint")));
        }
        return new CommandBatch(
                (Instant) batch.get("time"),
                Duration.ofMillis((Long) batch.get("doubtMillis")),
                batch.get("principal").toString(),
                (Integer) batch.get("edition"),
                batch.get("origin").toString(),
                (Long) batch.get("ticket"),
                calls);
    }

    public Schema eventSchema() {
        return eventSchema;
    }

    Schema rowSchema() {
        return rowSchema;
    }

    public byte[] encodeEvent(Event event) {
        return events.encode(recordOf(event));
    }

    /** Returns false for a value that an outside producer has written to the event topic. */
    public boolean isEvent(byte @Nullable [] value) {
        return events.recognises(value);
    }

    public Event decodeEvent(byte[] value) {
        return eventOf((GenericRecord) events.decode(value));
    }

    public GenericRecord recordOf(Event event) {
        return TopicEnvelopes.fill(
                eventSchema,
                event.number(),
                event.time(),
                event.key(),
                event.principal(),
                event.requestId(),
                event.payload());
    }

    public Event eventOf(GenericRecord event) {
        return new Event(
                (Long) event.get("number"),
                (Instant) event.get("time"),
                event.get("key").toString(),
                event.get("principal").toString(),
                event.get("requestId").toString(),
                (SpecificRecord) event.get("event"));
    }

    /** Encodes a row, an answer, a task, a query or a result. */
    public byte[] encodeValue(SpecificRecord value) {
        return rows.encode(TopicEnvelopes.fill(rowSchema, value));
    }

    public SpecificRecord decodeValue(byte[] value) {
        return (SpecificRecord) ((GenericRecord) rows.decode(value)).get(0);
    }

    public SpecificRecord decodeValue(ByteBuffer value) {
        return decodeValue(AvroModel.bytesOf(value));
    }

    public SpecificRecord decodeUntrustedValue(ByteBuffer value) {
        return (SpecificRecord) ((GenericRecord) rows.decodeUntrusted(AvroModel.bytesOf(value))).get(0);
    }
}
