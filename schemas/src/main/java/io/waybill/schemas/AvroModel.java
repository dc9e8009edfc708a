package io.waybill.schemas;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import org.apache.avro.Schema;
import org.apache.avro.data.TimeConversions;
import org.apache.avro.specific.SpecificData;
import org.apache.avro.specific.SpecificRecord;
import org.apache.avro.util.ClassSecurityValidator;

/** Holds the one Avro data model that all codecs share, and conversions for the types that it uses. */
public final class AvroModel {
    /**
     * Uses plain lists, because Avro's own throw when they compare an optional time, and lack {@code removeIf}. Avro's
     * fast reader is off: it makes only those lists, and keeps every schema for good, while each prune brings new ones.
     */
    static final SpecificData DATA = new SpecificData(AvroModel.class.getClassLoader()) {
        @Override
        public Object newArray(Object old, int size, Schema schema) {
            return new ArrayList<>(size);
        }
    };

    static {
        // Avro instantiates only the classes that it has been told to trust.
        ClassSecurityValidator.setGlobal(ClassSecurityValidator.composite(
                ClassSecurityValidator.getGlobal(), type -> type.getName().startsWith("io.waybill.avro.")));
        DATA.setFastReaderEnabled(false);
        DATA.addLogicalTypeConversion(new TimeConversions.TimestampMillisConversion());
    }

    private AvroModel() {}

    public static Schema schemaOf(Class<? extends SpecificRecord> type) {
        return DATA.getSchema(type);
    }

    public static <T extends SpecificRecord> T copyOf(T record) {
        return DATA.deepCopy(record.getSchema(), record);
    }

    /** Copies out the remaining bytes, and leaves the buffer's position alone. */
    public static byte[] bytesOf(ByteBuffer buffer) {
        byte[] bytes = new byte[buffer.remaining()];
        buffer.get(buffer.position(), bytes);
        return bytes;
    }
}
