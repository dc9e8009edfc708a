package io.waybill.eventlog.decide;

import io.waybill.eventlog.Call;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.zip.CRC32C;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericFixed;
import org.apache.avro.generic.IndexedRecord;
import org.jspecify.annotations.Nullable;

/**
 * Hashes a call and its principal into 64 bits that stay the same across nodes and releases.
 *
 * <p>A field that a later release adds is null, zero, false or empty in an old call. So a null field adds nothing to
 * the hash, nor does a required field with such a value. Of a time only its presence counts, because a time such as "in
 * an hour" comes out differently when the caller retries. Nor does a field count that its schema marks as
 * {@code incidental}, such as the name that a client fills in for its process.
 */
public final class CallFingerprint {
    private CallFingerprint() {}

    /** Never returns zero, which stands for no fingerprint. */
    public static long of(String principal, Call call) {
        long asked = mix(sum(call.command().getSchema().getName()), sum(call.command()));
        return mix(mix(sum(principal), sum(call.key())), asked) | 1;
    }

    private static long sum(@Nullable Object value) {
        long sum = 0;
        if (value instanceof CharSequence text) {
            for (int at = 0; at < text.length(); at++) {
                sum = mix(sum, text.charAt(at));
            }
        } else if (value instanceof Number number) {
            sum = number.longValue();
        } else if (value instanceof ByteBuffer bytes) {
            CRC32C checksum = new CRC32C();
            checksum.update(bytes.duplicate());
            sum = (long) bytes.remaining() << Integer.SIZE | checksum.getValue();
        } else if (value instanceof IndexedRecord record) {
            for (Schema.Field field : record.getSchema().getFields()) {
                Object fieldValue = record.get(field.pos());
                if (fieldValue != null && field.getObjectProp("incidental") == null) {
                    long part = sum(fieldValue);
                    sum += part != 0 || field.schema().isUnion()
                            ? mix(field.name().hashCode(), part)
                            : 0;
                }
            }
        } else if (value instanceof List<?> items) {
            for (Object item : items) {
                sum = mix(sum, sum(item));
            }
        } else if (value instanceof Map<?, ?> entries) {
            for (Map.Entry<?, ?> entry : entries.entrySet()) {
                sum += mix(sum(entry.getKey()), sum(entry.getValue()));
            }
        } else if (value instanceof GenericFixed fixed) {
            sum = sum(ByteBuffer.wrap(fixed.bytes()));
        } else if (value instanceof Enum<?> symbol) {
            sum = sum(symbol.name());
        } else if (value instanceof Instant || Boolean.TRUE.equals(value)) {
            sum = 1;
        }
        return sum;
    }

    private static long mix(long sum, long next) {
        long mixed = (sum * 0x9E3779B97F4A7C15L + next + 1) * 0xBF58476D1CE4E5B9L;
        return mixed ^ (mixed >>> 31);
    }
}
