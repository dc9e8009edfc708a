package io.waybill.eventlog.decide;

import io.waybill.avro.engine.Planned;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.TopicEnvelopes;
import java.nio.ByteBuffer;
import java.util.List;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.specific.SpecificRecord;

/** Converts rows to and from plain Avro records without the registry's ids, so that they mean the same on another site. */
public final class PortableRows {
    private final ServiceCodec formats;
    private final Schema schema;

    public PortableRows(ServiceCodec formats) {
        this.formats = formats;
        Schema row = formats.rowSchema();
        schema = Schema.createRecord(
                "KeyedRow",
                "A row of a baseline.",
                row.getNamespace(),
                false,
                List.of(
                        new Schema.Field("key", Schema.create(Schema.Type.BYTES)),
                        new Schema.Field("row", row),
                        new Schema.Field(
                                "task",
                                Schema.createUnion(Schema.create(Schema.Type.NULL), row),
                                "The task of a row of the agenda.")));
    }

    public Schema schema() {
        return schema;
    }

    public GenericRecord export(Rows.Row row) {
        SpecificRecord value = formats.decodeValue(row.value());
        GenericRecord task = null;
        if (value instanceof Planned planned) {
            task = TopicEnvelopes.fill(formats.rowSchema(), formats.decodeValue(planned.getTask()));
            planned.setTask(ByteBuffer.allocate(0));
        }
        return TopicEnvelopes.fill(
                schema, ByteBuffer.wrap(row.key()), TopicEnvelopes.fill(formats.rowSchema(), value), task);
    }

    /** Returns the size of the row's value. */
    public int insert(GenericRecord record, Rows rows) {
        SpecificRecord value = valueIn(record.get("row"));
        if (value instanceof Planned planned) {
            planned.setTask(ByteBuffer.wrap(formats.encodeValue(valueIn(record.get("task")))));
        }
        byte[] encoded = formats.encodeValue(value);
        rows.put(keyOf(record), encoded);
        return encoded.length;
    }

    public static byte[] keyOf(GenericRecord record) {
        return AvroModel.bytesOf((ByteBuffer) record.get("key"));
    }

    private static SpecificRecord valueIn(Object row) {
        return (SpecificRecord) ((GenericRecord) row).get(0);
    }
}
