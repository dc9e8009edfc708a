package io.waybill.intermezzo.wire;

import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.FirstLayout;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.avro.specific.SpecificRecord;

/** The binary Avro that packets and bulk transfers carry. */
public final class Payloads {
    public static final int PROTOCOL = 1;

    /** The same packets, each as a message on a conduit, from the one after the reply to Sysid on. Inodes have permissions. */
    public static final int PROTOCOL_ON_CONDUIT = 2;

    private static final Map<Class<?>, AvroCodec> CODECS = new ConcurrentHashMap<>();
    private static final Map<Class<?>, AvroCodec> FIRST_CODECS = new ConcurrentHashMap<>();

    private Payloads() {}

    public static byte[] encode(SpecificRecord record) {
        return codec(record.getClass()).encode(record);
    }

    public static <T extends SpecificRecord> T decode(byte[] bytes, Class<T> type) {
        return type.cast(codec(type).decodeUntrusted(bytes, 0));
    }

    /** For what holds inodes, which have no permissions in protocol 1. */
    public static byte[] encode(SpecificRecord record, Connection on) {
        return on.isConduit() ? encode(record) : firstCodec(record.getClass()).encode(record);
    }

    public static <T extends SpecificRecord> T decode(byte[] bytes, Class<T> type, Connection on) {
        return on.isConduit() ? decode(bytes, type) : type.cast(firstCodec(type).decodeUntrusted(bytes, 0));
    }

    private static AvroCodec firstCodec(Class<? extends SpecificRecord> type) {
        return FIRST_CODECS.computeIfAbsent(type, absent -> FirstLayout.codecOf(AvroModel.schemaOf(type)));
    }

    private static AvroCodec codec(Class<? extends SpecificRecord> type) {
        return CODECS.computeIfAbsent(type, absent -> new AvroCodec(AvroModel.schemaOf(type)));
    }
}
