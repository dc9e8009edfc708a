package io.waybill.intermezzo.wire;

import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.avro.specific.SpecificRecord;

/** Encodes and decodes the binary Avro that packets and bulk transfers carry. */
public final class PayloadCodec {
    private static final Map<Class<?>, AvroCodec> CODECS = new ConcurrentHashMap<>();

    private PayloadCodec() {}

    public static byte[] encode(SpecificRecord record) {
        return codec(record.getClass()).encode(record);
    }

    public static <T extends SpecificRecord> T decode(byte[] bytes, Class<T> type) {
        return type.cast(codec(type).decodeUntrusted(bytes, 0));
    }

    private static AvroCodec codec(Class<? extends SpecificRecord> type) {
        return CODECS.computeIfAbsent(type, absent -> new AvroCodec(AvroModel.schemaOf(type)));
    }
}
