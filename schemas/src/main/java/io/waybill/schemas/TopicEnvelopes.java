package io.waybill.schemas;

import java.util.Collection;
import java.util.List;
import org.apache.avro.JsonProperties;
import org.apache.avro.LogicalTypes;
import org.apache.avro.Schema;
import org.apache.avro.Schema.Field;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericRecord;
import org.jspecify.annotations.Nullable;

/**
 * Builds the schemas of a service's topics. Each is an envelope that is the same for every service, around a union of
 * that service's own records, so that a topic has one self-contained schema.
 */
public final class TopicEnvelopes {
    private static final Schema STRING = Schema.create(Schema.Type.STRING);
    private static final Schema INT = Schema.create(Schema.Type.INT);
    private static final Schema LONG = Schema.create(Schema.Type.LONG);
    private static final Schema TIME = LogicalTypes.timestampMillis().addToSchema(Schema.create(Schema.Type.LONG));
    private static final Schema OPTIONAL_STRING = Schema.createUnion(Schema.create(Schema.Type.NULL), STRING);

    private final String namespace;

    public TopicEnvelopes(String service) {
        namespace = "io.waybill.topics." + service;
    }

    public Schema inbox(Collection<Schema> commands) {
        return record(
                "Request",
                "A command from an outside producer.",
                new Field("key", STRING, "What the command is about, such as a spool's name."),
                new Field(
                        "requestId",
                        OPTIONAL_STRING,
                        "A repeat under the same key and id changes nothing.",
                        JsonProperties.NULL_VALUE),
                new Field(
                        "replyTo",
                        OPTIONAL_STRING,
                        "An existing topic that gets the Reply.",
                        JsonProperties.NULL_VALUE),
                new Field("command", union(commands)));
    }

    public Schema reply(Collection<Schema> answers) {
        return record(
                "Reply",
                "The answer to a Request, delivered at least once.",
                new Field("key", STRING),
                new Field("requestId", STRING),
                new Field("answer", union(answers)));
    }

    public Schema commands(Collection<Schema> commands) {
        Schema call = record(
                "Call",
                "One command.",
                new Field("key", STRING),
                new Field("requestId", STRING),
                new Field("command", union(commands)),
                new Field("fingerprint", LONG, "Tells the call from another under the same id. Zero matches any.", 0L));
        return record(
                "Batch",
                "Commands for one partition, decided in this order.",
                new Field("time", TIME, "The clock of the node that took the calls."),
                new Field("principal", STRING),
                new Field("edition", INT, "The edition of the rules that decides these commands."),
                new Field("origin", STRING, "The process that waits for the answers."),
                new Field("ticket", LONG, "Tells that process which of its batches this is."),
                new Field("calls", Schema.createArray(call)),
                new Field("doubtMillis", LONG, "By how much the time may be ahead, after a jump of the clock.", 0L));
    }

    public Schema events(Collection<Schema> events) {
        return record(
                "Event",
                "Something that happened.",
                new Field("number", LONG, "Counts the partition's events from 1, without gaps."),
                new Field("time", TIME, "Goes back within a partition only when a clock is set back by over a minute."),
                new Field("key", STRING),
                new Field("principal", STRING, "Who sent the command."),
                new Field("requestId", STRING),
                new Field("event", union(events)));
    }

    public Schema rows(Collection<Schema> types) {
        return record("Row", "A value in the service's state.", new Field("value", union(types)));
    }

    /** Builds an envelope from its values, in the order of its fields. */
    public static GenericRecord fill(Schema envelope, @Nullable Object... values) {
        GenericRecord record = new GenericData.Record(envelope);
        for (int position = 0; position < values.length; position++) {
            record.put(position, values[position]);
        }
        return record;
    }

    private Schema record(String name, String doc, Field... fields) {
        return Schema.createRecord(name, doc, namespace, false, List.of(fields));
    }

    private static Schema union(Collection<Schema> types) {
        return Schema.createUnion(List.copyOf(types));
    }
}
