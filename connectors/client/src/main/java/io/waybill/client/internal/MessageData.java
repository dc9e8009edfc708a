package io.waybill.client.internal;

import com.fasterxml.jackson.core.JsonGenerator;
import io.waybill.client.Fields;
import io.waybill.eventlog.line.RunField;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Holds the parts of a message, and converts them to and from the wire. Nothing changes them once a message holds them. */
public final class MessageData {
    public final byte[] body;
    public int entry;
    public Map<Integer, Long> keys = Map.of();
    public List<String> keywords = List.of();
    public @Nullable Instant expires;
    public @Nullable String sender;
    public @Nullable String subject;
    public Map<String, String> headers = Map.of();
    public @Nullable String orderKey;
    public @Nullable Duration delay;
    public @Nullable Instant due;
    public @Nullable String origin;
    public @Nullable Instant originTime;

    public MessageData(byte[] body) {
        this.body = body;
    }

    /** Estimates from above how many bytes the message takes in a request, before Base64. */
    public int weight() {
        int weight = body.length + 300 * keywords.size() + (subject == null ? 0 : 3 * subject.length());
        for (Map.Entry<String, String> header : headers.entrySet()) {
            weight += header.getKey().length() + 3 * header.getValue().length();
        }
        return weight;
    }

    static MessageData read(Fields fields, byte[] body) {
        MessageData message = new MessageData(body);
        message.entry = (int) fields.number("entry");
        Fields keys = fields.object("keys");
        if (!keys.names().isEmpty()) {
            Map<Integer, Long> numbers = new TreeMap<>();
            keys.names().forEach(key -> numbers.put(Integer.valueOf(key), keys.number(key)));
            message.keys = Collections.unmodifiableMap(numbers);
        }
        message.keywords = fields.list("keywords", String.class);
        message.expires = timeIn(fields, "expires");
        message.sender = fields.text("sender");
        message.subject = (String) fields.get("subject");
        message.orderKey = (String) fields.get("orderKey");
        message.due = timeIn(fields, "due");
        message.origin = (String) fields.get("origin");
        message.originTime = timeIn(fields, "originTime");
        if (fields.get("headers") instanceof Fields given && !given.names().isEmpty()) {
            Map<String, String> texts = new TreeMap<>();
            given.names().forEach(name -> texts.put(name, given.text(name)));
            message.headers = Collections.unmodifiableMap(texts);
        }
        return message;
    }

    /** Returns a copy in which the fields with these bits have the values that come next in the run. */
    MessageData changedBy(int bits, PackedRun run) {
        MessageData copy = withBody(body);
        for (RunField field : RunField.ALL) {
            if ((bits & field.bit()) != 0) {
                switch (field) {
                    case ENTRY -> copy.entry = run.number();
                    case KEYS -> copy.keys = run.keys();
                    case KEYWORDS -> copy.keywords = run.keywords();
                    case EXPIRES -> copy.expires = run.time();
                    case SENDER -> copy.sender = run.text();
                    case SPOOLER -> run.takeSpooler();
                    case SUBJECT -> copy.subject = run.text();
                    case HEADERS -> copy.headers = run.headers();
                    case ORDER_KEY -> copy.orderKey = run.text();
                    case DUE -> copy.due = run.time();
                    case ORIGIN -> copy.origin = run.text();
                    case ORIGIN_TIME -> copy.originTime = run.time();
                }
            }
        }
        return copy;
    }

    public void write(JsonGenerator json, String spooler) throws IOException {
        json.writeObjectFieldStart("message");
        json.writeBinaryField("bodyBase64", body);
        json.writeStringField("spooler", spooler);
        if (entry != 0) {
            json.writeNumberField("entry", entry);
        }
        if (!keys.isEmpty()) {
            JsonCodec.field(json, "keys", keys);
        }
        JsonCodec.optional(json, "keywords", keywords.isEmpty() ? null : keywords);
        JsonCodec.optional(json, "expires", expires);
        JsonCodec.optional(json, "sender", sender);
        JsonCodec.optional(json, "subject", subject);
        JsonCodec.optional(json, "headers", headers.isEmpty() ? null : headers);
        JsonCodec.optional(json, "orderKey", orderKey);
        JsonCodec.optional(json, "due", due);
        JsonCodec.optional(json, "delayMillis", delay == null ? null : TimeUnit.MILLISECONDS.convert(delay));
        json.writeEndObject();
    }

    /** Returns a copy with another body, whose array is not copied. */
    public MessageData withBody(byte[] other) {
        MessageData copy = new MessageData(other);
        copy.entry = entry;
        copy.keys = keys;
        copy.keywords = keywords;
        copy.expires = expires;
        copy.sender = sender;
        copy.subject = subject;
        copy.headers = headers;
        copy.orderKey = orderKey;
        copy.delay = delay;
        copy.due = due;
        copy.origin = origin;
        copy.originTime = originTime;
        return copy;
    }

    private static @Nullable Instant timeIn(Fields fields, String name) {
        return fields.has(name) ? Instant.parse(fields.text(name)) : null;
    }
}
