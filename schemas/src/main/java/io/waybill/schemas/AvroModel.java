package io.waybill.schemas;

import java.nio.ByteBuffer;
import org.apache.avro.Schema;
import org.apache.avro.data.TimeConversions;
import org.apache.avro.specific.SpecificData;
import org.apache.avro.specific.SpecificRecord;
import org.apache.avro.util.ClassSecurityValidator;

/** The one Avro data model that all codecs share, and conversions for the types it uses. */
public final class AvroModel {
    static final SpecificData DATA = new SpecificData(AvroModel.class.getClassLoader());

    static {
        // Avro instantiates only the classes that it has been told to trust.
        ClassSecurityValidator.setGlobal(ClassSecurityValidator.composite(
                ClassSecurityValidator.getGlobal(), type -> type.getName().startsWith("io.waybill.avro.")));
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
