package io.waybill.http.spool;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.netty.buffer.ByteBuf;
import io.waybill.avro.spool.Message;
import io.waybill.eventlog.line.RunField;
import java.time.Instant;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Encodes how the attributes of a message in a {@link DeliveryRun} differ from those of the message before it. */
final class RunChanges {
    private RunChanges() {}

    /** Returns the bits of the fields that differ. */
    static int between(Message before, Message next) {
        return bitIf(RunField.ENTRY, before.getEntry(), next.getEntry())
                | bitIf(RunField.KEYS, before.getKeys(), next.getKeys())
                | bitIf(RunField.KEYWORDS, before.getKeywords(), next.getKeywords())
                | bitIf(RunField.EXPIRES, before.getExpires(), next.getExpires())
                | bitIf(RunField.SENDER, before.getSender(), next.getSender())
                | bitIf(RunField.SPOOLER, before.getSpooler(), next.getSpooler())
                | bitIf(RunField.SUBJECT, before.getSubject(), next.getSubject())
                | bitIf(RunField.HEADERS, before.getHeaders(), next.getHeaders())
                | bitIf(RunField.ORDER_KEY, before.getOrderKey(), next.getOrderKey())
                | bitIf(RunField.DUE, before.getDue(), next.getDue())
                | bitIf(RunField.ORIGIN, before.getOrigin(), next.getOrigin())
                | bitIf(RunField.ORIGIN_TIME, before.getOriginTime(), next.getOriginTime());
    }

    /** Writes the bits, and then the value of each of those fields. */
    static void write(ByteBuf output, int changes, Message message) {
        output.writeShort(changes);
        for (RunField field : RunField.ALL) {
            if ((changes & field.bit()) != 0) {
                write(output, field, message);
            }
        }
    }

    private static void write(ByteBuf output, RunField field, Message message) {
        switch (field) {
            case ENTRY -> output.writeInt(message.getEntry());
            case KEYS -> {
                output.writeInt(message.getKeys().size());
                message.getKeys()
                        .forEach((key, value) ->
                                output.writeByte(Integer.parseInt(key)).writeLong(value));
            }
            case KEYWORDS -> {
                output.writeInt(message.getKeywords().size());
                message.getKeywords().forEach(keyword -> text(output, keyword));
            }
            case EXPIRES -> time(output, message.getExpires());
            case SENDER -> text(output, message.getSender());
            case SPOOLER -> text(output, message.getSpooler());
            case SUBJECT -> text(output, message.getSubject());
            case HEADERS -> {
                Map<String, String> headers = requireNonNullElse(message.getHeaders(), Map.of());
                output.writeInt(headers.size());
                headers.forEach((name, value) -> {
                    text(output, name);
                    text(output, value);
                });
            }
            case ORDER_KEY -> text(output, message.getOrderKey());
            case DUE -> time(output, message.getDue());
            case ORIGIN -> text(output, message.getOrigin());
            case ORIGIN_TIME -> time(output, message.getOriginTime());
        }
    }

    private static int bitIf(RunField field, @Nullable Object before, @Nullable Object next) {
        return Objects.equals(before, next) ? 0 : field.bit();
    }

    private static void time(ByteBuf output, @Nullable Instant time) {
        output.writeLong(time == null ? RunField.NO_TIME : time.toEpochMilli());
    }

    private static void text(ByteBuf output, @Nullable String text) {
        if (text == null) {
            output.writeInt(RunField.NO_TEXT);
        } else {
            byte[] bytes = text.getBytes(UTF_8);
            output.writeInt(bytes.length).writeBytes(bytes);
        }
    }
}
